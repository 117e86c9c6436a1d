package dtp

import "github.com/dispatcher/dispatcher/internal/engine/stp"

// skeleton is what the plain constraints of a problem come to, whatever the moment. Every
// question builds a space, and all runs of a plan have the same problem, so they share it.
type skeleton struct {
	// plain lists the edges that always hold, sorted for insertion, and expected those of expectations.
	plain, expected []stp.Edge
	// leaders lists, for each node, the plain edges that lead to it from other events.
	leaders [][]stp.Edge
	// firstCauses spares following a long chain of after ranges for each of its reports.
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
