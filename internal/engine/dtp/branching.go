package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// queuedChoice is a choice as the lister sees it.
type queuedChoice struct {
	choice
	// nodes are its events, earliest first.
	nodes []stp.Node
	// lead is the disjunct to try first.
	lead int32
	made bool
}

// branchingOrder returns the choices sorted by when their events can be, and the
// place among them of each pick's choice.
func (s *Space) branchingOrder() (queue []queuedChoice, owner []int32) {
	sooner := func(a, b stp.Node) int {
		x, y := s.Bounds(a), s.Bounds(b)
		return cmp.Or(cmp.Compare(x.Min+x.Max, y.Min+y.Max), cmp.Compare(a, b))
	}
	queue = make([]queuedChoice, len(s.choices))
	var nodes []stp.Node
	for i, c := range s.choices {
		nodes = nodes[:0]
		for _, d := range s.Problem.Constraints[c.position].Disjuncts {
			for _, l := range d {
				nodes = append(nodes, l.From, l.To)
			}
		}
		nodes = slices.DeleteFunc(nodes, func(n stp.Node) bool { return n == stp.Origin })
		slices.SortFunc(nodes, sooner)
		queue[i] = queuedChoice{choice: c, nodes: slices.Clone(slices.Compact(nodes))}
	}
	slices.SortStableFunc(queue, func(a, b queuedChoice) int { return slices.CompareFunc(a.nodes, b.nodes, sooner) })
	owner = make([]int32, len(s.picks))
	for i, c := range queue {
		for k := range c.picks {
			owner[int(c.first)+k] = int32(i)
		}
	}
	return queue, owner
}
