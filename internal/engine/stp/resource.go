package stp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Resource says that no more than Capacity uses all overlap, where two overlap
// if each starts before the other ends. It never changes.
type Resource struct {
	Capacity int
	Uses     []Use
	// Excused is how many of the first uses have begun, and may overload the
	// resource among themselves. The others come after them, and wait for room.
	Excused int
}

// Use holds a resource from one node until Lasts after another. Whoever asks
// about a resource sees to it that To is no earlier than From.
type Use struct {
	From, To Node
	Lasts    plans.Time
}

// Before returns the edge by which u ends before another use starts.
func (u Use) Before(other Use) Edge { return Edge{From: u.To, To: other.From, Gap: u.Lasts} }

// End returns when a schedule has the use end.
func (u Use) End(times Schedule) plans.Time { return times[u.To] + u.Lasts }

// Renumbered returns the resource with other nodes. It may be nil.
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

// Equal reports whether two resources, which may be nil, say the same.
func (r *Resource) Equal(other *Resource) bool {
	if r == nil || other == nil {
		return r == other
	}
	return r.Capacity == other.Capacity && r.Excused == other.Excused && slices.Equal(r.Uses, other.Uses)
}

// Turn is a use, by its number, at its times in some schedule.
type Turn struct {
	Use        int
	Start, End plans.Time
}

// AppendTurns appends the uses in the order in which a schedule has them take the resource.
func (r *Resource) AppendTurns(turns []Turn, times Schedule) []Turn {
	from := len(turns)
	for i, u := range r.Uses {
		turns = append(turns, Turn{i, times[u.From], u.End(times)})
	}
	slices.SortFunc(turns[from+r.Excused:], func(a, b Turn) int {
		switch {
		case a.Start != b.Start:
			return cmp.Compare(a.Start, b.Start)
		case a.End != b.End:
			return cmp.Compare(a.End, b.End)
		}
		return a.Use - b.Use
	})
	return turns
}

// Holders are the turns so far that end last, in order of their ends.
type Holders []Turn

// Admit adds a turn, and drops the one that ends first if that makes more than
// the capacity. The one that the turn takes over from is thus the first before.
func (h Holders) Admit(t Turn, capacity int) Holders {
	at := 0
	if len(h) < capacity {
		h = append(h, t)
		for at = len(h) - 1; at > 0 && h[at-1].End > t.End; at-- {
			h[at] = h[at-1]
		}
	} else if t.End < h[0].End {
		return h
	} else {
		for ; at+1 < len(h) && h[at+1].End <= t.End; at++ {
			h[at] = h[at+1]
		}
	}
	h[at] = t
	return h
}

// Overload returns the longest that a use would have had to wait for room, or
// zero if the schedule meets the resource, which may be nil.
func (r *Resource) Overload(times Schedule) (longest plans.Time) {
	if r == nil {
		return 0
	}
	var holders Holders
	for _, t := range r.AppendTurns(nil, times) {
		if t.Use >= r.Excused && len(holders) == r.Capacity {
			longest = max(longest, holders[0].End-t.Start)
		}
		holders = holders.Admit(t, r.Capacity)
	}
	return longest
}

// AppendLanes appends edges that a schedule of the resource meets, and under
// which every schedule does: each use follows the one that made room longest ago.
// The resource may be nil.
func (r *Resource) AppendLanes(edges []Edge, times Schedule) []Edge {
	if r == nil {
		return edges
	}
	turns := r.AppendTurns(nil, times)
	excused := turns[:r.Excused]
	slices.SortStableFunc(excused, func(a, b Turn) int { return cmp.Compare(a.End, b.End) })
	// Those beyond the capacity have no lane, so every lane waits for them.
	surplus := excused[:max(0, len(excused)-r.Capacity)]
	var holders Holders
	for _, t := range turns[len(surplus):] {
		if use := r.Uses[t.Use]; len(holders) == r.Capacity {
			edges = append(edges, r.Uses[holders[0].Use].Before(use))
			for i := 0; i < len(surplus) && holders[0].Use < r.Excused; i++ {
				edges = append(edges, r.Uses[surplus[i].Use].Before(use))
			}
		}
		holders = holders.Admit(t, r.Capacity)
	}
	return edges
}

// Forced returns the overload that no schedule with these facts escapes, if the
// other events come at now or later. The resource may be nil.
func (r *Resource) Forced(facts Schedule, now plans.Time) plans.Time {
	if r == nil || r.Excused > 0 {
		return 0
	}
	begun, soonest := Resource{Capacity: r.Capacity}, slices.Clone(facts)
	for _, u := range r.Uses {
		if facts.Known(u.From) && facts[u.From] <= facts[u.To] {
			if begun.Uses = append(begun.Uses, u); !facts.Known(u.To) {
				soonest[u.To] = max(now, facts[u.From])
			}
		}
	}
	return begun.Overload(soonest)
}

// Ahead returns what the resource, which may be nil, still asks of the uses that
// have not begun, whatever the others have done. A use whose To took place without
// its From is over. The result is nil if it asks nothing.
func (r *Resource) Ahead(facts Schedule) *Resource {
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
	if len(waiting) == 0 || len(begun)+len(waiting) <= r.Capacity {
		return nil
	}
	ahead := &Resource{Capacity: r.Capacity, Uses: slices.Concat(begun, waiting)}
	if len(begun) > r.Capacity {
		ahead.Excused = len(begun)
	}
	return ahead
}
