package run

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// inherit makes a part under an amended plan. Its trucks keep their routes and all that
// they were told. It also returns the parts that its events and trucks were in before.
func (c *change) inherit(d part.Draft) (p *Part, earlier []part.Part) {
	p = NewPart(d.State)
	hint := d.Hint
	p.day.Hint = func(n stp.Node) plans.Time { return hint[n] }
	earlier = d.Earlier
	for i := range p.drivers {
		old, number := findTruck(c.fleet.set, p.agent(i))
		if old != nil && !slices.Contains(earlier, part.Part(old)) {
			earlier = append(earlier, old)
		}
		c.inheritTruck(p, i, old, number)
	}
	p.catchUp(c.now)
	for _, old := range earlier {
		p.inheritTold(old, c.fleet.set.Form.Catalog())
	}
	slices.SortFunc(p.told, func(a, b toldMiss) int { return cmp.Compare(a.Index, b.Index) })
	p.concedeTold()
	return p, earlier
}

// inheritTruck carries a truck over from its number in an old part, which is nil if it had no stops.
func (c *change) inheritTruck(p *Part, truck int, old *Part, number int) {
	t, d := &p.day.Trucks[truck], &p.drivers[truck]
	if old != nil {
		*d = old.drivers[number]
		d.notice.due = 0
		was := &old.day.Trucks[number]
		if was.Legs == t.Legs {
			*t = *was
			p.news[truck] = old.news[number]
			return
		}
		t.Expects = was.ExpectsUnder(t.Legs, c.now)
	}
	t.Order, _ = c.route(t.Tour)
	d.route = t.Order
}

// inheritTold takes over the misses and warnings that an earlier part has told of, as far
// as they are this part's.
func (p *Part) inheritTold(earlier part.Part, catalog *plans.Catalog) {
	old, hadTours := earlier.(*Part)
	if !hadTours {
		for _, given := range earlier.Shared().Context(catalog).Concessions(earlier.Shared().Conceded) {
			if p.HasConstraint(given.Index) {
				p.told = append(p.told, toldMiss{Concession: given})
			}
		}
		return
	}
	p.warnedOf = append(p.warnedOf, old.warnedOf...)
	for _, told := range old.told {
		// A tour's own constraint goes with its truck.
		ofTour := !old.HasConstraint(told.Index) && p.day.Truck(told.truck) != itinerary.NoTruck
		if ofTour || p.HasConstraint(told.Index) {
			p.told = append(p.told, told)
		}
	}
}
