package stp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Resource is a cumulative constraint: uses that all overlap may hold at most Capacity units, where two overlap if
// each starts before the other ends. It is immutable.
type Resource struct {
	Capacity int
	Uses     []Use
	// Excused counts the leading uses that have begun, and may overload the resource among themselves. The other
	// uses still wait for room.
	Excused int
}

// Use holds a resource from the node From until Lasts after the node To. The caller must constrain To to be no
// earlier than From.
type Use struct {
	From, To Node
	Lasts    plans.Time
	// Amount is how many units it holds, from 1 to the capacity.
	Amount int
}

// TotalAmount returns how many units the uses would hold if all overlapped.
func TotalAmount(uses []Use) (total int) {
	for _, u := range uses {
		total += u.Amount
	}
	return total
}

// Before returns the edge by which u ends before another use starts.
func (u Use) Before(other Use) Edge { return Edge{From: u.To, To: other.From, Gap: u.Lasts} }

// End returns when a schedule has the use end.
func (u Use) End(times Schedule) plans.Time { return times[u.To] + u.Lasts }

// Renumbered returns a copy with each node replaced. r may be nil.
func (r *Resource) Renumbered(node func(Node) Node) *Resource {
	if r == nil {
		return nil
	}
	own := &Resource{r.Capacity, slices.Clone(r.Uses), r.Excused}
	for i, u := range own.Uses {
		own.Uses[i].From, own.Uses[i].To = node(u.From), node(u.To)
	}
	return own
}

// Equal reports whether two resources, which may be nil, are the same constraint.
func (r *Resource) Equal(other *Resource) bool {
	if r == nil || other == nil {
		return r == other
	}
	return r.Capacity == other.Capacity && r.Excused == other.Excused && slices.Equal(r.Uses, other.Uses)
}

// TimedUse is a use, by its index, with its times in some schedule.
type TimedUse struct {
	Use        int
	Start, End plans.Time
	Amount     int
}

// AppendTimedUses appends the uses with their times in a schedule: the excused ones first, then the others by start.
func (r *Resource) AppendTimedUses(uses []TimedUse, times Schedule) []TimedUse {
	from := len(uses)
	for i, u := range r.Uses {
		uses = append(uses, TimedUse{i, times[u.From], u.End(times), u.Amount})
	}
	slices.SortFunc(uses[from+r.Excused:], func(a, b TimedUse) int {
		switch {
		case a.Start != b.Start:
			return cmp.Compare(a.Start, b.Start)
		case a.End != b.End:
			return cmp.Compare(a.End, b.End)
		}
		return a.Use - b.Use
	})
	return uses
}

// Overload returns the longest time that a use would have had to wait for room, or zero if the schedule respects
// the capacity. r may be nil.
func (r *Resource) Overload(times Schedule) (longest plans.Time) {
	if r == nil {
		return 0
	}
	holders := Holders{Capacity: r.Capacity}
	for _, t := range r.AppendTimedUses(nil, times) {
		if t.Use >= r.Excused {
			longest = max(longest, holders.Wait(t))
		}
		holders.Admit(t)
	}
	return longest
}

// AppendPrecedences turns a schedule that respects the capacity into a partial-order schedule: it appends edges that make
// each use follow those that freed its units. The given schedule meets those edges, and any schedule that meets
// them respects the capacity. r may be nil.
func (r *Resource) AppendPrecedences(edges []Edge, times Schedule) []Edge {
	if r == nil {
		return edges
	}
	uses := r.AppendTimedUses(nil, times)
	excused := uses[:r.Excused]
	slices.SortStableFunc(excused, func(a, b TimedUse) int { return cmp.Compare(a.End, b.End) })
	holders := Holders{Capacity: r.Capacity}
	for _, t := range excused {
		holders.Admit(t)
	}
	// Excused uses beyond the capacity lack units, so the next use of every unit must follow them too.
	surplus := excused[:len(excused)-len(holders.Uses)]
	if len(excused) > 0 && holders.Uses[0].Amount < excused[len(surplus)].Amount {
		surplus = excused[:len(surplus)+1]
	}
	for _, t := range uses[r.Excused:] {
		use, followsExcused := r.Uses[t.Use], false
		for _, holder := range holders.Displaced(t.Amount) {
			edges = append(edges, r.Uses[holder.Use].Before(use))
			followsExcused = followsExcused || holder.Use < r.Excused
		}
		for i := 0; i < len(surplus) && followsExcused; i++ {
			edges = append(edges, r.Uses[surplus[i].Use].Before(use))
		}
		holders.Admit(t)
	}
	return edges
}

// ForcedOverload returns the overload that every schedule with these facts has, given that pending events come at now or
// later. r may be nil.
func (r *Resource) ForcedOverload(facts Schedule, now plans.Time) plans.Time {
	if r == nil || r.Excused > 0 {
		return 0
	}
	begun, soonest := Resource{Capacity: r.Capacity}, slices.Clone(facts)
	for _, u := range r.Uses {
		if facts.Known(u.From) && facts[u.From] <= facts[u.To] {
			begun.Uses = append(begun.Uses, u)
			if !facts.Known(u.To) {
				soonest[u.To] = max(now, facts[u.From])
			}
		}
	}
	return begun.Overload(soonest)
}

// Remaining returns the constraint that remains on the uses that have not begun, excusing any overload among those that
// have. A use whose To took place without its From counts as over. The result is nil if no constraint remains, or
// if r is nil.
func (r *Resource) Remaining(facts Schedule) *Resource {
	if r == nil {
		return nil
	}
	var passed plans.Time
	for _, u := range r.Uses {
		for _, n := range [2]Node{u.From, u.To} {
			if facts.Known(n) {
				passed = max(passed, facts[n])
			}
		}
	}
	var begun, waiting []Use
	for _, u := range r.Uses {
		switch {
		case facts.Known(u.To) && (facts[u.From] > facts[u.To] || u.End(facts) <= passed):
		case facts.Known(u.From):
			begun = append(begun, u)
		default:
			waiting = append(waiting, u)
		}
	}
	if len(waiting) == 0 || TotalAmount(begun)+TotalAmount(waiting) <= r.Capacity {
		return nil
	}
	ahead := &Resource{Capacity: r.Capacity, Uses: slices.Concat(begun, waiting)}
	if TotalAmount(begun) > r.Capacity {
		ahead.Excused = len(begun)
	}
	return ahead
}
