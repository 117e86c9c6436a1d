package plans

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// removedConstraint always holds, and has no name, so that its name is free again.
func removedConstraint() Constraint { return Constraint{Any: []Disjunct{{}}} }

// named returns the position in Constraints of the one with a name, or -1.
func (e *editor) named(name string) int {
	return indexWhere(e.Constraints, func(c *Constraint) bool { return c.Name == name })
}

func (e *editor) resolve(ref ConstraintRef) (ConstraintIndex, error) {
	if ref.Name == "" {
		if ref.Index < 0 || ref.Index >= e.next {
			return 0, fmt.Errorf("there is no constraint %d: the plan has %d, counted from 0", ref.Index, e.next)
		}
		return ref.Index, nil
	}
	if i := e.named(ref.Name); i >= 0 {
		return e.own[i], nil
	}
	var names []string
	for _, c := range e.Constraints {
		names = append(names, c.Name)
	}
	for tour, numbering := range e.tours {
		for index, key := range numbering.all {
			name := key.Title(e.Tours[tour].Truck)
			if name == ref.Name {
				return index, nil
			}
			if key.Other == "" {
				names = append(names, name)
			}
		}
	}
	return 0, fmt.Errorf("unknown constraint %.200q%s", ref.Name, nearmiss.Hint(ref.Name, slices.Values(names)))
}

// resolveOwn returns a position in Constraints. It refuses a tour's constraint,
// which follows from the tour.
func (e *editor) resolveOwn(ref ConstraintRef) (int, error) {
	index, err := e.resolve(ref)
	if err != nil {
		return 0, err
	}
	i, own := slices.BinarySearch(e.own, index)
	if !own {
		tour, _ := e.keyAt(index)
		return 0, fmt.Errorf("constraint %v comes from the tour of %q; move the stop's windows or cancel the stop instead", ref, e.Tours[tour].Truck)
	}
	return i, nil
}

func (e *editor) removeConstraint(ref ConstraintRef) error {
	i, err := e.resolveOwn(ref)
	if err == nil {
		e.draftDepartures(e.Constraints[i])
		e.Constraints[i] = removedConstraint()
	}
	return err
}

func (e *editor) replaceConstraint(r Replacement) error {
	i, err := e.resolveOwn(r.Constraint)
	if err != nil {
		return err
	}
	old := e.Constraints[i]
	r.With.Name = cmp.Or(r.With.Name, old.Name)
	r.With.Priority = cmp.Or(r.With.Priority, old.Priority)
	r.With.Expectation = r.With.Expectation || old.Expectation
	if old.Resource != nil && r.With.Resource != nil {
		r.With.Resource = e.fromNowOn(old.Resource, r.With.Resource)
	}
	e.put(i, r.With)
	return nil
}

func (e *editor) addConstraint(c Constraint) error {
	e.put(-1, c)
	return nil
}

// put sets the constraint at a position, or appends one if i is negative.
func (e *editor) put(i int, c Constraint) {
	if i < 0 {
		i = len(e.Constraints)
		e.Constraints = append(e.Constraints, Constraint{})
		e.own = append(e.own, e.next)
		e.next++
	}
	e.draftDepartures(e.Constraints[i])
	e.draftDepartures(c)
	// The fields that mark a tour's constraint are not the amendment's to set.
	e.Constraints[i] = Constraint{Name: c.Name, Priority: c.Priority, Any: c.Any, Expectation: c.Expectation, Resource: c.Resource}
	e.edited = append(e.edited, i)
}

func (e *editor) hold(h Hold) error {
	c := Constraint{Name: "hold " + string(h.Event), Any: []Disjunct{{{Start, h.Event, h.Until, Forever}}}}
	i := e.named(c.Name)
	if i >= 0 {
		old := e.Constraints[i].Any
		if len(old) != 1 || len(old[0]) != 1 || old[0][0] != (Bound{Start, h.Event, old[0][0].Min, Forever}) {
			return fmt.Errorf("cannot hold %q: a constraint of another kind is named %q", h.Event, c.Name)
		}
	}
	e.put(i, c)
	return nil
}

func (e *editor) checkHold(h Hold) error {
	i, err := e.Find(h.Event)
	if err != nil {
		return err
	}
	if at, happened := e.Time(h.Event); happened {
		return fmt.Errorf("cannot hold %q: it took place at %s", h.Event, e.when(at))
	}
	if e.Events[i].Observed {
		return fmt.Errorf("cannot hold %q: the world reports it, and the dispatcher does not fire it", h.Event)
	}
	if !h.Until.inRange() {
		return fmt.Errorf("cannot hold %q: %w", h.Event, errTimeRange)
	}
	return nil
}

func (e *editor) pin(p Pin) error {
	i, err := e.resolve(p.Constraint)
	if err != nil {
		return err
	}
	c := (&Catalog{plan: &e.Plan, indexes: e.indexes}).Constraint(i)
	if c.Resource != nil {
		return fmt.Errorf("cannot pin constraint %v: it is a resource; add a bound between two of its uses instead", p.Constraint)
	}
	if len(c.Any) < 2 {
		return fmt.Errorf("cannot pin constraint %v: it offers no choice", p.Constraint)
	}
	if p.Disjunct < 0 || p.Disjunct >= len(c.Any) {
		return fmt.Errorf("constraint %v has no disjunct %d: it has %d, counted from 0", p.Constraint, p.Disjunct, len(c.Any))
	}
	name := "pin " + strconv.Itoa(int(i))
	e.put(e.named(name), Constraint{Name: name, Priority: c.Priority, Expectation: c.Expectation, Any: []Disjunct{c.Any[p.Disjunct]}})
	return nil
}

// checkEdited checks the new and replaced constraints.
func (e *editor) checkEdited() error {
	known := e.eventSet()
	for _, i := range e.edited {
		c := e.Constraints[i]
		if err := e.checkConstraint(c, known); err != nil {
			return err
		}
		namesake := func(other Constraint) bool { return other.Name == c.Name }
		if c.Name != "" && (e.named(c.Name) != i || slices.ContainsFunc(e.Constraints[i+1:], namesake) || e.isTourConstraint(c.Name)) {
			return fmt.Errorf("duplicate constraint name %q", c.Name)
		}
	}
	return nil
}

// isTourConstraint reports whether a name is that of a constraint on one stop or a whole tour.
func (e *editor) isTourConstraint(name string) bool {
	for i, numbering := range e.tours {
		for key := range numbering.others {
			named := key.Other == "" && strings.Contains(name, string(key.Stop)) && key.Title(e.Tours[i].Truck) == name
			if named && (key.Stop == "" || e.Tours[i].indexOf(key.Stop) >= 0) {
				return true
			}
		}
	}
	return false
}

// eventSet searches the events for the first few names, which is all that most
// amendments have, and builds a map only if more come.
func (e *editor) eventSet() func(EventName) bool {
	searches := 16
	index := sync.OnceValue(e.eventsByName)
	return func(name EventName) bool {
		searches--
		return searches >= 0 && e.eventIndex(name) >= 0 || searches < 0 && index()[name] != nil
	}
}
