package stp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// GroupByHead groups edges by the node that they lead to.
func GroupByHead(nodes int, edges []Edge) [][]Edge {
	counts := make([]int32, nodes)
	for _, e := range edges {
		counts[e.To]++
	}
	groups, room := make([][]Edge, nodes), make([]Edge, len(edges))
	for n, count := range counts {
		groups[n] = room[:0:count]
		room = room[count:]
	}
	for _, e := range edges {
		groups[e.To] = append(groups[e.To], e)
	}
	return groups
}

// SortForInsertion orders edges so that adding them one by one moves few bounds. First come the precedences, in
// topological order, then the maximum gaps in reverse order, and last the deadlines, earliest first. In a bad
// order, each edge of a long chain would move the bounds of the whole chain.
func SortForInsertion(nodes int, edges []Edge) {
	precedes := func(e Edge) bool { return e.Gap >= 0 && e.To != Origin }
	into := GroupByHead(nodes, edges)
	rank := make([]int32, nodes)
	ranked := int32(0)
	var visit func(Node)
	visit = func(n Node) {
		if rank[n] != 0 {
			return
		}
		rank[n] = -1 // under way
		for _, e := range into[n] {
			if precedes(e) {
				visit(e.From)
			}
		}
		ranked++
		rank[n] = ranked
	}
	for n := range nodes {
		visit(Node(n))
	}
	place := func(e Edge) int32 {
		if precedes(e) {
			return rank[e.To]
		}
		return 2*ranked + 1 - rank[e.From]
	}
	latest := func(e Edge) plans.Time {
		if e.To == Origin {
			return -e.Gap
		}
		return -plans.Forever
	}
	type keyed struct {
		latest       plans.Time
		place, index int32
	}
	keys := make([]keyed, len(edges))
	for i, e := range edges {
		keys[i] = keyed{latest(e), place(e), int32(i)}
	}
	slices.SortFunc(keys, func(a, b keyed) int {
		if a.latest != b.latest {
			return cmp.Compare(a.latest, b.latest)
		}
		return int(a.place - b.place)
	})
	unsorted := slices.Clone(edges)
	for i, key := range keys {
		edges[i] = unsorted[key.index]
	}
}

// NarrowBounds narrows the bounds of the nodes by one pass over edges that [SortForInsertion] has sorted, and stops as
// soon as a node has no time left. No schedule is lost. On a chain the result is tight, so adding the edges
// afterwards moves nothing.
func NarrowBounds(bounds []plans.Interval, edges []Edge) {
	raise := func(e Edge) bool {
		to := &bounds[e.To]
		to.Min = max(to.Min, bounds[e.From].Min+e.Gap)
		return to.Min <= to.Max
	}
	lower := func(e Edge) bool {
		from := &bounds[e.From]
		if latest := bounds[e.To].Max; latest < plans.Forever {
			from.Max = min(from.Max, latest-e.Gap)
		}
		return from.Min <= from.Max
	}
	for _, e := range edges {
		nonEmpty := true
		if e.From == Origin {
			nonEmpty = raise(e)
		}
		if nonEmpty && e.To == Origin {
			nonEmpty = lower(e)
		}
		if !nonEmpty {
			return
		}
	}
	for i, e := range edges {
		if !raise(e) {
			return
		}
		if !lower(edges[len(edges)-1-i]) {
			return
		}
	}
}
