package run

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Adopt implements [part.Part].
func (p *Part) Adopt(r record.Record) {
	if r.Type == record.TypeWarning {
		p.warnedOf = append(p.warnedOf, r.Events...)
		return
	}
	p.noteTold(r)
	p.noticeOf(p.day.Truck(r.Agent)).sent(r.At, len(r.GivenUp) > 0)
}

// AdoptAmendment returns the plan under a stored amendment. It places no orders, since the
// records that follow say where they went.
func (f *Fleet) AdoptAmendment(now plans.Time, a *plans.Amendment) (*Revision, error) {
	r, err := f.newChange(now).impose(*a)
	if err != nil {
		return nil, err
	}
	r.amendment = a
	return r, nil
}

// AdoptHandover returns the plan after the handover that the first of some stored records
// tells of. Each of its trucks has such a record, so for all but the first it returns nil.
func (f *Fleet) AdoptHandover(now plans.Time, records []record.Record) (*Revision, error) {
	first := records[0]
	f.history = f.history.withMoves(first.At, first.Moves, first.Gain != nil)
	moves := slices.DeleteFunc(slices.Clone(first.Moves), func(move record.Move) bool { return truckOf(f.set.Form, move.Stop) == move.To })
	if len(moves) == 0 {
		return nil, nil
	}
	c := f.newChange(now)
	for _, r := range records {
		if r.Type != record.TypeHandover || !slices.Equal(r.Moves, first.Moves) {
			break
		}
		var names []plans.StopName
		if t := c.former(r.Agent); t != nil {
			names = stopNames(t)[:t.Reached]
		}
		for _, departure := range r.Events {
			names = append(names, stopOf(departure))
		}
		c.routes[r.Agent] = names
	}
	return c.impose(amendmentOf(moves))
}

// AdoptRoute gives a truck the route that a stored reroute or handover tells of.
func (f *Fleet) AdoptRoute(r record.Record) {
	p, truck := findTruck(f.set, r.Agent)
	if p == nil {
		return
	}
	p.day.Follow(truck)
	t := &p.day.Trucks[truck]
	ranks := map[plans.StopName]int{} // from 1, so that a stop which is not named has 0
	for i, departure := range r.Events {
		ranks[stopOf(departure)] = i + 1
	}
	rank := func(stop int) int { return ranks[t.Tour.Stops[stop].Name] }
	order := slices.Clone(t.Order)
	slices.SortStableFunc(order[t.Reached:], func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	*t = t.WithOrder(order)
	p.drivers[truck].route = order
	if t.Reached > 0 && rank(order[t.Reached-1]) > 0 {
		p.day.Follow(truck)
		p.drivers[truck].made = t.Made()
	}
}

// RelistTour returns the plan with a truck's stops listed as it has been told to drive them,
// if it must keep their order and they are listed otherwise. If not, it returns nil.
func (f *Fleet) RelistTour(now plans.Time, truck plans.Agent) (*Revision, error) {
	c := f.newChange(now)
	t := c.former(truck)
	if t == nil || !t.Tour.KeepOrder || t.Tour.Removed || slices.IsSorted(t.Order[t.Reached:]) {
		return nil, nil
	}
	// Any amendment of a tour lists it anew, even one that changes nothing.
	return c.impose(plans.Amendment{MoveShifts: []plans.ShiftMove{{Truck: truck, Shift: t.Tour.Shift}}})
}
