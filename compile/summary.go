package compile

import (
	"math/big"
	"slices"
	"unsafe"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Summary describes a compiled plan.
type Summary struct {
	// Undecided is set if Feasible is false for want of a verdict.
	Feasible, Undecided bool
	// Complete is set if every labeling is stored. Otherwise Labelings is a lower bound.
	Complete  bool
	Labelings *big.Int
	Parts     int
	// Nodes counts the forks of the trees, and Bytes is the memory that the
	// parts take.
	Nodes, Bytes int
	// MatrixBytes and EdgeListBytes are what the labelings of each part would
	// take as a distance matrix each, and as a list of edges each.
	MatrixBytes, EdgeListBytes *big.Int
}

// Summary counts what was compiled.
func (c *Compiled) Summary() Summary {
	parts := c.form().Parts()
	s := Summary{
		Feasible: c.Feasible(), Undecided: c.Undecided(), Complete: true, Parts: len(parts),
		Labelings: big.NewInt(1), MatrixBytes: new(big.Int), EdgeListBytes: new(big.Int),
	}
	for _, part := range parts {
		count, complete := part.Count()
		s.Labelings.Mul(s.Labelings, count)
		s.Complete = s.Complete && complete
		s.Nodes += part.Labelings.Forks()
		s.Bytes += bytesOf(part)
		add := func(sum *big.Int, each int) { sum.Add(sum, new(big.Int).Mul(count, big.NewInt(int64(each)))) }
		nodes := len(part.Problem.Events)
		add(s.MatrixBytes, nodes*nodes*sizeOf[plans.Time]())
		add(s.EdgeListBytes, fewestEdges(part)*sizeOf[stp.Edge]())
	}
	s.Complete = s.Complete || !s.Feasible && !s.Undecided
	return s
}

func sizeOf[T any]() int {
	var value T
	return int(unsafe.Sizeof(value))
}

func bytesOf(part *form.Part) int {
	bytes := part.Labelings.Bytes() + len(part.RuledOut)*sizeOf[labelset.Pick]() +
		len(part.Problem.Events)*(sizeOf[dtp.Event]()+sizeOf[plans.Time]())
	for _, c := range part.Problem.Constraints {
		bytes += sizeOf[dtp.Constraint]()
		if c.Resource != nil {
			bytes += len(c.Resource.Uses) * sizeOf[stp.Use]()
		}
		for _, d := range c.Disjuncts {
			bytes += sizeOf[dtp.Disjunct]() + len(d)*sizeOf[dtp.Limit]()
		}
	}
	return bytes
}

// fewestEdges is a lower bound on the edges of a labeling.
func fewestEdges(part *form.Part) (edges int) {
	if part.Tours != nil {
		edges = len(part.Problem.Events) - 1
	}
	for _, c := range part.Problem.Constraints {
		edges += len(slices.MinFunc(c.Disjuncts, func(a, b dtp.Disjunct) int { return len(a) - len(b) }))
	}
	return edges
}
