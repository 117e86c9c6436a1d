package plans

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Resource is something of which only so many units can be held at a time, such as the
// docks of a depot. It holds if each use's To is no earlier than its From, and uses that
// all overlap hold no more than Capacity units. Two overlap if each starts before the other
// ends. So one may start just as another ends, and one of no length needs room too.
type Resource struct {
	// Capacity is at least 1.
	Capacity int
	Uses     []Use
}

// Use holds units of a resource from an event until Lasts after another. For a
// use of fixed length, To is the same event as From.
type Use struct {
	From, To EventName
	Lasts    Time
	// Amount is how many units it holds, up to the resource's capacity. Zero means 1.
	Amount int `json:",omitempty"`
}

func (u Use) units() int { return max(1, u.Amount) }

func (r *Resource) holds(times Times) bool {
	reversed := func(u Use) bool { return times[u.To] < times[u.From] }
	timeOf := func(event EventName) (Time, bool) { return times[event], true }
	return !slices.ContainsFunc(r.Uses, reversed) && r.FirstCrowd(timeOf, 0) == nil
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
	if err := checkCapacity(int64(c.Resource.Capacity)); err != nil {
		return err
	}
	for i, u := range c.Resource.Uses {
		if err := u.checkFits(c.Resource.Capacity); err != nil {
			return fmt.Errorf("uses[%d]: %w", i, err)
		}
	}
	return nil
}

func checkAmount(amount int64) error {
	if amount < 1 || amount > MaxUses {
		return fmt.Errorf("the amount of a use is from 1 to the resource's capacity, not %d", amount)
	}
	return nil
}

func (u Use) checkFits(capacity int) error {
	if u.Amount > capacity {
		return fmt.Errorf("the use from %q has an amount of %d, but the resource's capacity is only %d", u.From, u.Amount, capacity)
	}
	return nil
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
	case u.Amount != 0:
		return checkAmount(int64(u.Amount))
	}
	return nil
}

// Crowd is uses that hold more units at one time than a resource has.
type Crowd struct {
	At Time
	// Uses are in the order in which they began.
	Uses []Use
}

// FirstCrowd returns the first overload that has come about by now, or nil.
// timeOf says when an event took place, if it has.
func (r *Resource) FirstCrowd(timeOf func(EventName) (Time, bool), now Time) *Crowd {
	type turn struct {
		Use
		Interval
	}
	var turns, holders []turn
	for _, u := range r.Uses {
		if span, begun := u.span(timeOf, now); begun {
			turns = append(turns, turn{u, span})
		}
	}
	slices.SortStableFunc(turns, func(a, b turn) int { return cmp.Or(cmp.Compare(a.Min, b.Min), cmp.Compare(a.Max, b.Max)) })
	for _, next := range turns {
		holders = append(slices.DeleteFunc(holders, func(t turn) bool { return t.Max <= next.Min }), next)
		held := 0
		for _, holder := range holders {
			held += holder.units()
		}
		if held > r.Capacity {
			crowd := &Crowd{At: next.Min}
			for _, holder := range holders {
				crowd.Uses = append(crowd.Uses, holder.Use)
			}
			return crowd
		}
	}
	return nil
}

// span returns when a use has held its resource. One whose end is not known lasts beyond now.
func (u Use) span(timeOf func(EventName) (Time, bool), now Time) (span Interval, begun bool) {
	known := func(event EventName) (Time, bool) {
		if event == Start {
			return 0, true
		}
		return timeOf(event)
	}
	from, begun := known(u.From)
	to, ended := known(u.To)
	if !ended {
		to = max(from, now) + 1
	}
	return Interval{from, to + u.Lasts}, begun
}
