package plans

import (
	"cmp"
	"slices"
)

// Crowd is more uses at one time than a resource has room for.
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
		if len(holders) > r.Capacity {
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
