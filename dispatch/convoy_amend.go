package dispatch

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// arranger orders the stops of the tours that one amendment changes.
type arranger struct {
	machine *Machine
	now     plans.Time
	// routes holds the orders that it has given so far.
	routes map[plans.Agent][]plans.StopName
}

// former returns a truck as it was before the amendment, or nil if it had no stops.
func (a *arranger) former(agent plans.Agent) *fleet.Truck {
	p, truck := a.machine.truck(agent)
	if p == nil {
		return nil
	}
	if p.convoy.news[truck] {
		p.convoy.board.Follow(truck)
	}
	return &p.convoy.board.Trucks[truck]
}

// order returns a truck's route in the terms of its amended tour, and how many
// stops at its end are new.
func (a *arranger) order(tour *plans.Tour) (order []int, added int) {
	names, arranged := a.routes[tour.Truck]
	if old := a.former(tour.Truck); !arranged && old != nil {
		names = stopNames(old, 0)
	}
	return fleet.Reorder(tour, names)
}

// arrange keeps a truck's stops in their order, and puts new ones where they cost least.
func (a *arranger) arrange(legs *plans.Legs) []int {
	order, added := a.order(legs.Tour)
	if added > 0 {
		start := route.Start{Free: a.now}
		if old := a.former(legs.Tour.Truck); old != nil {
			start = old.Start(old.Timetable(fleet.Clock{Now: a.now, Wary: true}, nil, nil), a.now)
		}
		planner := route.New(legs, order, start, route.Terms{}, &search.Meter{Left: search.Unlimited})
		planner.Insert(added)
		order = planner.Order()
	}
	a.routes[legs.Tour.Truck] = stopNames(new(fleet.NewTruck(legs, order)), 0)
	return order
}

// inherit gives a new part's convoy the routes of its trucks, and all that their
// drivers were told. The part has its facts already.
func (a *arranger) inherit(p *part, forebears []*part) {
	c := p.convoy
	for i := range c.board.Trucks {
		t := &c.board.Trucks[i]
		if old, truck := a.machine.truck(t.Tour.Truck); old != nil {
			c.drivers[i] = old.convoy.drivers[truck]
			if was := &old.convoy.board.Trucks[truck]; was.Legs == t.Legs {
				*t, c.news[i], c.drivers[i].notice.due = *was, old.convoy.news[truck], 0
				continue
			}
		}
		t.Order, _ = a.order(t.Tour)
		c.drivers[i].route, c.drivers[i].notice.due = t.Order, 0
	}
	c.catchUp(a.now)
	for _, old := range forebears {
		c.inheritTroubles(old, a.machine.words(old))
	}
	slices.SortFunc(c.told, func(a, b toldMiss) int { return cmp.Compare(a.Index, b.Index) })
	p.standing = c.standing()
}

func (c *convoy) inheritTroubles(old *part, w words) {
	if old.convoy == nil {
		for _, given := range w.concessions(old.standing) {
			if hasConstraint(c.board.Problem, given.Index) {
				c.told = append(c.told, toldMiss{Concession: given})
			}
		}
		return
	}
	c.warned = append(c.warned, old.convoy.warned...)
	for _, told := range old.convoy.told {
		isLink := hasConstraint(old.source.Problem, told.Index)
		if hasConstraint(c.board.Problem, told.Index) || !isLink && c.board.Truck(told.truck) != itinerary.NoTruck {
			c.told = append(c.told, told)
		}
	}
}

func hasConstraint(problem *dtp.Problem, index plans.ConstraintIndex) bool {
	return slices.ContainsFunc(problem.Constraints, func(c dtp.Constraint) bool { return c.Index == index })
}

// amendmentShares is how many decisions' budgets the search for routes may take
// before an amendment is refused.
const amendmentShares = 4

// vetTours finds routes for a new part that miss nothing but what its forebears
// would have. If there are none it refuses the part, unless that is forced.
func (p *part) vetTours(w tourWords, forebears []*part, force bool) error {
	c, budget := p.convoy, int64(p.options.Budget)
	outlook := c.board.Outlook(itinerary.TimingBudget(budget))
	lost := slices.Clone(outlook.Misses)
	if len(lost) > 0 {
		before := missedBy(forebears, c.board.Now)
		lost = slices.DeleteFunc(lost, func(miss itinerary.Miss) bool { return !before[miss.Index] })
	}
	c.expect(outlook)
	for i := range c.drivers {
		c.drivers[i].look = 0 // links may have changed what its silence puts at stake
	}
	if len(lost) == len(outlook.Misses) && outlook.Drivable() {
		return nil
	}
	meter := &search.Meter{Left: min(budget, search.Unlimited/amendmentShares) * amendmentShares}
	board := c.board.Resigned(lost)
	found, verdict := board.Seek(meter)
	if verdict != search.Feasible {
		found = board.Best(found, &search.Meter{Left: budget})
	}
	if verdict == search.Feasible || force {
		c.board.Take(found.Routes())
		c.expect(c.board.Outlook(itinerary.TimingBudget(budget)))
		return nil
	}
	w.board = found
	best := found.Outlook(itinerary.TimingBudget(budget)).Misses
	if verdict == search.Undecided {
		return fmt.Errorf("%w: no routes were found under the amendment, nor ruled out.%s", ErrUndecided, w.atBest(best))
	}
	causes, irreducible := board.Explain(&search.Meter{Left: budget})
	return &InfeasibleError{*w.conflict(causes, irreducible, best)}
}

// missedBy returns the indexes of what some parts have given up, or have to by now.
func missedBy(parts []*part, now plans.Time) map[plans.ConstraintIndex]bool {
	missed := map[plans.ConstraintIndex]bool{}
	for _, p := range parts {
		if p.convoy == nil {
			for _, given := range p.standing {
				missed[given.Index] = true
			}
			continue
		}
		c := p.convoy.clone()
		c.catchUp(now)
		for _, miss := range c.board.Outlook(itinerary.TimingBudget(int64(p.options.Budget))).Misses {
			missed[miss.Index] = true
		}
	}
	return missed
}
