package plans

import (
	"errors"
	"fmt"
	"slices"
)

// Amend returns a copy of the plan with the amendment applied. facts are the
// events that have taken place, which cannot be removed. Constraints keep their
// indexes. The copy shares with the plan whatever did not change, and only the
// changes are checked, so the plan itself must be valid.
func (p *Plan) Amend(a Amendment, facts Times) (*Plan, error) {
	if a.changes() == 0 {
		return nil, errors.New("the amendment changes nothing")
	}
	if a.changes() > MaxChanges {
		return nil, fmt.Errorf("an amendment is limited to %d changes", MaxChanges)
	}
	e := &editor{Plan: *p, facts: facts, removed: map[EventName]bool{}, drafts: map[int]*Tour{}}
	e.Constraints = append(make([]Constraint, 0, len(p.Constraints)+a.changes()), p.Constraints...)
	if len(a.AddEvents)+len(a.RemoveEvents) > 0 {
		e.Events = slices.Clone(p.Events)
	}
	// Cancelled stops go first, so that one amendment can hand a stop to another truck.
	each(e, a.CancelStops, e.cancelStop)
	e.then(e.expandDrafts)
	each(e, a.RemoveEvents, e.removeEvent)
	each(e, a.AddEvents, e.addEvent)
	each(e, a.RemoveConstraints, e.removeConstraint)
	each(e, a.ReplaceConstraints, e.replaceConstraint)
	each(e, a.AddConstraints, e.addConstraint)
	each(e, a.Holds, e.hold)
	each(e, a.Pins, e.pin)
	each(e, a.AddStops, e.addStop)
	each(e, a.MoveWindows, e.moveWindows)
	e.then(e.expandDrafts)
	each(e, a.Holds, e.checkHold)
	e.then(e.checkEdited)
	if len(a.AddStops)+len(a.CancelStops) > 0 {
		e.then(e.settleNames)
	}
	if len(e.removed)+len(a.AddEvents)+len(a.AddStops) > 0 {
		e.then(e.settleEvents)
	}
	e.then(e.checkCounts)
	if e.err != nil {
		return nil, e.err
	}
	amended := e.Plan
	return &amended, nil
}

// editor is a plan that is being amended. It stops at the first error.
type editor struct {
	Plan
	facts Times
	err   error
	// edited lists the constraints that are new or replaced.
	edited []ConstraintIndex
	// removed holds the events that went, though they may have come back.
	removed map[EventName]bool
	// drafts holds copies of the tours that must be expanded again, by index.
	drafts map[int]*Tour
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

func (e *editor) addEvent(event Event) error {
	e.Events = append(e.Events, event)
	return nil
}

func (e *editor) removeEvent(name EventName) error {
	i, err := e.Find(name)
	if err != nil {
		return err
	}
	if at, happened := e.facts[name]; happened {
		return fmt.Errorf("cannot remove %q: it took place at %v", name, at)
	}
	if stop, tour := e.stopOfEvent(name); tour >= 0 {
		return fmt.Errorf("cannot remove %q from its stop; cancel the stop %q instead", name, stop)
	}
	e.Events = slices.Delete(e.Events, i, i+1)
	e.removed[name] = true
	return nil
}

// settleEvents drops whatever names an event that is gone, and checks the rest.
func (e *editor) settleEvents() error {
	for _, event := range e.Events {
		delete(e.removed, event.Name)
	}
	// Whichever step changed the events has copied them.
	for i, event := range e.Events {
		if event.After != nil && e.removed[event.After.Event] {
			e.Events[i].After = nil
		}
	}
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
	_, err := e.checkEvents()
	if f, ok := errors.AsType[*fault](err); ok {
		return f.cause
	}
	return err
}
