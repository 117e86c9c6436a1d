package dtp

import "github.com/dispatcher/dispatcher/internal/engine/stp"

// skeleton is the preprocessed form of a problem's plain constraints. It does not depend on the moment, so all
// spaces of the problem share it.
type skeleton struct {
	// plain lists the edges that always hold, sorted for insertion, and expected those of expectations.
	plain, expected []stp.Edge
	// leaders lists, for each node, the plain edges into it from other events.
	leaders [][]stp.Edge
	// firstCauses saves following a long chain of after ranges for each report.
	firstCauses []stp.Node
	outset      Moment
}

func (p *Problem) skeleton() *skeleton {
	if known := p.shared.Load(); known != nil {
		return known
	}
	k := &skeleton{plain: make([]stp.Edge, 0, 2*len(p.Events)), firstCauses: p.firstCauses(), outset: p.Outset()}
	for _, c := range p.Constraints {
		switch {
		case !c.Plain():
		case c.Expectation:
			k.expected = c.Disjuncts[0].AppendEdges(k.expected)
		default:
			k.plain = c.Disjuncts[0].AppendEdges(k.plain)
		}
	}
	stp.SortForInsertion(len(p.Events), k.plain)
	k.leaders = leadersOf(len(p.Events), k.plain)
	p.shared.Store(k)
	return k
}
