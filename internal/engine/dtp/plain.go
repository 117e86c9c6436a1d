package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// plainNetwork is the preprocessed form of a problem's plain constraints. It does not depend on the moment, so all
// spaces of the problem share it.
type plainNetwork struct {
	// plain lists the edges that always hold, sorted for insertion, and expected those of expectations.
	plain, expected []stp.Edge
	// predecessors lists, for each node, the plain edges into it from other events.
	predecessors [][]stp.Edge
	// rootTriggers saves following a long chain of after ranges for each report.
	rootTriggers []stp.Node
	// heldBack is that of the problem, if it expects anything.
	heldBack []bool
	initial  Moment
}

func (p *Problem) plainNetwork() *plainNetwork {
	if known := p.cachedNetwork.Load(); known != nil {
		return known
	}
	k := &plainNetwork{plain: make([]stp.Edge, 0, 2*len(p.Events)), rootTriggers: p.rootTriggers(), initial: p.InitialMoment()}
	for _, c := range p.Constraints {
		switch {
		case !c.Plain():
		case c.Expectation:
			k.expected = c.Disjuncts[0].AppendEdges(k.expected)
		default:
			k.plain = c.Disjuncts[0].AppendEdges(k.plain)
		}
	}
	if len(k.expected) > 0 {
		k.heldBack = p.heldBack(k.expected)
	}
	stp.SortForInsertion(len(p.Events), k.plain)
	k.predecessors = predecessorsOf(len(p.Events), k.plain)
	p.cachedNetwork.Store(k)
	return k
}

// PlainEdges returns the edges of the plain constraints, each constraint as edit leaves it.
func (p *Problem) PlainEdges(edit func(Constraint) Constraint) (edges []stp.Edge) {
	for _, c := range p.Constraints {
		if c.Plain() {
			edges = edit(c).Disjuncts[0].AppendEdges(edges)
		}
	}
	return edges
}

// isLargeSTP reports whether the problem is large and has no choices. Added one by one, each of its edges could move
// all its bounds.
func (s *Space) isLargeSTP() bool {
	const large = 64
	return len(s.witness) > large && s.Problem.CountPicks() == 0
}

// narrowBounds asserts in one pass most of the bounds that follow from a moment and from edges that are sorted for
// insertion.
func (s *Space) narrowBounds(m Moment, edges []stp.Edge) {
	bounds := make([]plans.Interval, len(s.witness))
	for n := stp.Node(1); int(n) < len(bounds); n++ {
		bounds[n] = plans.Interval{Min: m.Now, Max: plans.Forever}
		if m.Facts.Known(n) {
			bounds[n] = plans.Interval{Min: m.Facts[n], Max: m.Facts[n]}
		}
	}
	stp.NarrowBounds(bounds, edges)
	for n, b := range bounds {
		s.solver.AssertRange(stp.Node(n), b.Min, b.Max)
	}
}

// Triggers reports whether a chain of after ranges leads from n to the other event.
func (s *Space) Triggers(n, other stp.Node) bool {
	events := s.Problem.Events
	if s.rootTriggers != nil && events[n].Trigger == stp.Origin {
		return s.rootTriggers[other] == n
	}
	for other != stp.Origin && other != n {
		other = events[other].Trigger
	}
	return other == n
}

// rootTriggers returns, by node, the event at which its chain of after ranges begins. It returns nil if no chain is
// longer than one range.
func (p *Problem) rootTriggers() []stp.Node {
	if !slices.ContainsFunc(p.Events, func(e Event) bool { return p.Events[e.Trigger].Trigger != stp.Origin }) {
		return nil
	}
	roots := make([]stp.Node, len(p.Events))
	var findRoot func(stp.Node) stp.Node
	findRoot = func(n stp.Node) stp.Node {
		if trigger := p.Events[n].Trigger; trigger == stp.Origin {
			roots[n] = n
		} else if roots[n] == stp.Origin {
			roots[n] = findRoot(trigger)
		}
		return roots[n]
	}
	for n := range roots {
		findRoot(stp.Node(n))
	}
	return roots
}
