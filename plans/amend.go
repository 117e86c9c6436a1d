package plans

import (
	"errors"
	"fmt"
	"slices"
)

// Amend returns a copy of the plan with the amendment applied. facts are the
// events that have taken place, which cannot be removed. Constraints keep their
// indexes. The copy shares with the plan whatever did not change, and only the
// changes are checked, so the plan itself must be valid. Its tours are expanded.
func (p *Plan) Amend(a Amendment, facts Times) (*Plan, error) {
	amended, err := NewCatalog(p).Amend(a, Progress{Time: facts.lookup})
	if err != nil {
		return nil, err
	}
	return amended.expandWithinLimits()
}

// Progress is what an amendment needs to know of the run that it changes.
type Progress struct {
	// Time says when an event took place, if it has.
	Time func(EventName) (Time, bool)
	// Now is the run's time, or zero.
	Now Time
	// Arrange, if set, returns the order in which the truck of a changed tour is
	// to drive. The tour lists its stops so, unless that would not be valid.
	Arrange func(*Legs) []int
}

// Amend is [Plan.Amend] without the work of expanding tours.
func (c *Catalog) Amend(a Amendment, run Progress) (*Catalog, error) {
	if a.IsEmpty() {
		return nil, errors.New("the amendment changes nothing")
	}
	if a.changes() > MaxChanges {
		return nil, fmt.Errorf("an amendment is limited to %d changes", MaxChanges)
	}
	e := c.edit(run, a.changes())
	e.newStops = len(a.AddStops)
	e.fact = a.IsFact() || slices.ContainsFunc(a.AddStops, func(s NewStop) bool { return s.Stop.Rest })
	changesEvents := len(a.AddEvents)+len(a.RemoveEvents) > 0
	if changesEvents {
		e.Events = slices.Clone(e.Events)
	}
	each(e, a.AddTrucks, e.addTruck)
	e.then(func() error { return e.changeLegs(a.Legs) })
	// Cancelled stops go first, so that one amendment can hand a stop to another truck.
	each(e, a.CancelStops, e.cancelStop)
	e.then(func() error { return e.checkRoomAfterCancelling(a.Force) })
	e.then(e.applyDrafts)
	each(e, a.RemoveEvents, e.removeEvent)
	e.Events = append(e.Events, a.AddEvents...)
	each(e, a.RemoveConstraints, e.removeConstraint)
	each(e, a.ReplaceConstraints, e.replaceConstraint)
	each(e, a.AddConstraints, e.addConstraint)
	each(e, a.Holds, e.hold)
	each(e, a.Pins, e.pin)
	each(e, a.RemoveTrucks, e.removeTruck)
	each(e, a.MoveShifts, e.moveShift)
	each(e, a.AddStops, e.addStop)
	e.then(func() error { return e.moveStops(a.MoveStops) })
	each(e, a.MoveWindows, e.moveWindows)
	e.then(e.applyDrafts)
	each(e, a.Holds, e.checkHold)
	e.then(e.checkEdited)
	if len(e.removed) > 0 {
		e.dropOrphans()
	}
	if changesEvents {
		e.then(e.checkEditedEvents)
	}
	if len(e.edited) > 0 {
		e.then(e.checkPauses)
	}
	return e.finish()
}

func (c *Catalog) edit(run Progress, changes int) *editor {
	e := &editor{
		Plan: *c.plan, indexes: c.indexes, Progress: run, applied: c.plan.Orders, drafts: map[int]*Tour{},
		removed: map[EventName]bool{}, moved: map[StopName]bool{}, aboard: map[StopName]Agent{}, rows: rowsByTravel{}, copied: map[*Travel]bool{},
	}
	e.Constraints = append(make([]Constraint, 0, len(e.Constraints)+changes), e.Constraints...)
	e.own = slices.Clip(e.own)
	return e
}

func (e *editor) finish() (*Catalog, error) {
	e.then(e.checkCounts)
	if e.err != nil {
		return nil, e.err
	}
	return &Catalog{plan: new(e.Plan), indexes: e.indexes}, nil
}

// editor is a compact plan that is being amended. It stops at the first error.
type editor struct {
	Plan
	indexes
	Progress
	err error
	// edited lists the positions in Constraints that are new or replaced.
	edited []int
	// removed holds the events that were removed, even if the amendment adds them again.
	removed map[EventName]bool
	// drafts holds copies of the tours that have changed, by index.
	drafts map[int]*Tour
	// applied holds the orders whose events are in Events.
	applied []Order
	// moved marks the stops that take their constraints' indexes to another truck.
	moved map[StopName]bool
	// aboard holds the trucks that keep the goods of cancelled stops.
	aboard map[StopName]Agent
	// fact is set if the change has happened, so that a closed way is no ground to refuse it.
	fact bool
	// copied holds the travel tables that the amendment has made, and so may change.
	copied map[*Travel]bool
	rows   rowsByTravel
	// newStops is how many places such a copy may gain.
	newStops int
}

func (e *editor) then(step func() error) {
	if e.err == nil {
		e.err = step()
	}
}

func each[T any](e *editor, items []T, apply func(T) error) {
	for i := 0; i < len(items) && e.err == nil; i++ {
		e.err = apply(items[i])
	}
}

func (e *editor) removeEvent(name EventName) error {
	i, err := e.Find(name)
	if err != nil {
		return err
	}
	if at, happened := e.Time(name); happened {
		return fmt.Errorf("cannot remove %q: it took place at %s", name, e.when(at))
	}
	if stop, tour := e.stopOfEvent(name); tour >= 0 || e.orderOf(stop) >= 0 {
		return fmt.Errorf("cannot remove %q from its stop; cancel the stop %q instead", name, stop)
	}
	e.Events = slices.Delete(e.Events, i, i+1)
	e.removed[name] = true
	return nil
}

// dropOrphans drops whatever names an event that is gone.
func (e *editor) dropOrphans() {
	for _, event := range e.Events {
		delete(e.removed, event.Name)
	}
	// Events is a copy by now: the step that removed some has made one.
	for i, event := range e.Events {
		if event.After != nil && e.removed[event.After.Event] {
			e.Events[i].After = nil
		}
	}
	e.dropUses(func(u Use) bool { return e.removed[u.From] || e.removed[u.To] })
	orphan := func(b Bound) bool { return e.removed[b.From] || e.removed[b.To] }
	hasOrphan := func(d Disjunct) bool { return slices.ContainsFunc(d, orphan) }
	for i, c := range e.Constraints {
		if len(e.removed) == 0 || !slices.ContainsFunc(c.Any, hasOrphan) {
			continue
		}
		c.Any = slices.Clone(c.Any)
		for k, d := range c.Any {
			c.Any[k] = slices.DeleteFunc(slices.Clone(d), orphan)
		}
		if slices.ContainsFunc(c.Any, func(d Disjunct) bool { return len(d) == 0 }) {
			c = removedConstraint()
		}
		e.Constraints[i] = c
	}
}

func (e *editor) checkEditedEvents() error {
	_, err := e.checkEvents()
	if f, ok := errors.AsType[*fault](err); ok {
		return f.cause
	}
	return err
}
