package plans

import (
	"errors"
	"fmt"
	"slices"
)

// Resource is something that only so many uses can hold at a time, such as the
// docks of a depot. It holds if each use's To is no earlier than its From, and no
// more than Capacity uses all overlap. Two overlap if each starts before the other
// ends. So one may start just as another ends, and one of no length needs room too.
type Resource struct {
	// Capacity is at least 1.
	Capacity int
	Uses     []Use
}

// Use holds one unit of a resource from an event until Lasts after another. For a
// use of fixed length, To is the same event as From.
type Use struct {
	From, To EventName
	Lasts    Time
}

// Events returns the events that the constraint names, each as often as it does.
func (c Constraint) Events() (events []EventName) {
	for _, d := range c.Any {
		for _, b := range d {
			events = append(events, b.From, b.To)
		}
	}
	if c.Resource != nil {
		for _, u := range c.Resource.Uses {
			events = append(events, u.From, u.To)
		}
	}
	return events
}

func (r *Resource) holds(times Times) bool {
	spans := make([]Interval, len(r.Uses))
	for i, u := range r.Uses {
		if times[u.To] < times[u.From] {
			return false
		}
		spans[i] = Interval{times[u.From], times[u.To] + u.Lasts}
	}
	// Of uses that all overlap, one is the last to start, and finds the others there.
	for i, last := range spans {
		others := 0
		for k, other := range spans {
			if k != i && other.Min <= last.Min && last.Min < other.Max && other.Min < last.Max {
				others++
			}
		}
		if others >= r.Capacity {
			return false
		}
	}
	return true
}

// String puts the resource in words, such as "at most 2 at a time of A_in to A_out and B_in for 20m".
func (r *Resource) String() string {
	if len(r.Uses) == 0 {
		return fmt.Sprintf("at most %d at a time", r.Capacity)
	}
	return fmt.Sprintf("at most %d at a time of %s", r.Capacity, inWords(r.Uses, " and "))
}

// String puts the use in words.
func (u Use) String() string {
	switch {
	case u.From == u.To:
		return fmt.Sprintf("%s for %v", u.From, u.Lasts)
	case u.Lasts == 0:
		return fmt.Sprintf("%s to %s", u.From, u.To)
	}
	return fmt.Sprintf("%s to %v after %s", u.From, u.Lasts, u.To)
}

// without returns the resource less some uses. It is the same resource if there are none.
func (r *Resource) without(gone func(Use) bool) *Resource {
	if !slices.ContainsFunc(r.Uses, gone) {
		return r
	}
	return &Resource{r.Capacity, slices.DeleteFunc(slices.Clone(r.Uses), gone)}
}

var errTooManyUses = fmt.Errorf("the plan's resources have more than the limit of %d uses in all", MaxAllUses)

func countUses(constraints []Constraint) (count int) {
	for i := range constraints {
		if r := constraints[i].Resource; r != nil {
			count += len(r.Uses)
		}
	}
	return count
}

func (p *Plan) checkResource(c Constraint, known func(EventName) bool) error {
	switch uses := len(c.Resource.Uses); {
	case len(c.Any) > 0:
		return errors.New("a resource cannot have bounds too; make them a constraint of their own")
	case c.Expectation:
		return errors.New("a resource cannot be an expectation")
	case uses > MaxUses:
		return fmt.Errorf("%d uses are more than the limit of %d for one resource", uses, MaxUses)
	}
	for i, u := range c.Resource.Uses {
		for _, name := range [...]EventName{u.From, u.To} {
			if name != Start && !known(name) {
				return fmt.Errorf("uses[%d]: %w", i, p.unknownEvent(name))
			}
		}
		if err := u.check(); err != nil {
			return fmt.Errorf("uses[%d]: %w", i, err)
		}
	}
	return checkCapacity(int64(c.Resource.Capacity))
}

func checkCapacity(capacity int64) error {
	if capacity < 1 || capacity > MaxUses {
		return fmt.Errorf("the capacity of a resource is from 1 to %d, not %d", MaxUses, capacity)
	}
	return nil
}

func (u Use) check() error {
	switch {
	case !u.Lasts.inRange():
		return errTimeRange
	case u.Lasts < 0:
		return fmt.Errorf("lasts must not be negative, but is %v", u.Lasts)
	case u.From == u.To && u.Lasts == 0:
		return fmt.Errorf("the use from %q needs another event as to, or a time above 0 as lasts", u.From)
	case u.From != u.To && u.To == Start:
		return fmt.Errorf("the use from %q cannot end at %q", u.From, Start)
	}
	return nil
}
