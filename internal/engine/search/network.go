package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// arc is one direction of an edge that is on: least[to] >= least[from] + gap.
type arc struct {
	from, to side
	guard    side
	// next is the arc connected before this one with the same from.
	next int32
	gap  plans.Time
}

// rule ties an edge to the position of a switch.
type rule struct {
	stp.Edge
	guard side
	// next is another rule of the same guard.
	next int32
}

// vertex is what the network knows of one side of an event.
type vertex struct {
	lastArc           int32
	raised, unchecked bool
	// From firstCandidate on come the rules that this side's rise may exclude.
	// The first undecided of them are worth a look.
	firstCandidate, undecided int32
}

// network is the graph of the edges that are on, and of those that could be.
type network struct {
	vertices []vertex
	arcs     []arc
	rules    []rule
	// candidates lists the first indexed rules, once for each end.
	candidates []candidate
	indexed    int
	// firstRule starts the chain of rules of each switch's side.
	firstRule []int32
	// raised queues the sides whose rise has not gone along their arcs, and
	// unchecked those whose candidates have not been looked at.
	raised, unchecked []side
	shrinks           []shrink
	paths             pathFinder
}

// Attach makes e hold whenever the switch position l does. The switch must not
// be in any clause yet.
func (s *Solver) Attach(l Lit, e stp.Edge) {
	index := int32(len(s.rules))
	s.rules = append(s.rules, rule{e, l.side, s.firstRule[l.side-s.switches]})
	s.firstRule[l.side-s.switches] = index
}

// AppendEdges appends the edges that are on, but for those that the bounds guarantee.
func (s *Solver) AppendEdges(edges []stp.Edge) []stp.Edge {
	for i := range s.arcs {
		a := &s.arcs[i]
		if e := (stp.Edge{From: nodeOf(a.from), To: nodeOf(a.to), Gap: a.gap}); a.from&1 == 0 && !s.Entails(e) {
			edges = append(edges, e)
		}
	}
	return edges
}

func (n *network) noteRaised(x side) {
	v := &n.vertices[x]
	if !v.raised && v.lastArc != none {
		v.raised = true
		n.raised = append(n.raised, x)
	}
	n.noteUnchecked(x)
}

func (n *network) noteUnchecked(x side) {
	if v := &n.vertices[x]; !v.unchecked && v.undecided > 0 {
		v.unchecked = true
		n.unchecked = append(n.unchecked, x)
	}
}

// connectSwitched adds the edges of the switches that have been set.
func (s *Solver) connectSwitched() bool {
	for ; s.connected < len(s.changes); s.connected++ {
		guard := s.changes[s.connected].side
		if guard < s.switches {
			continue
		}
		for i := s.firstRule[guard-s.switches]; i != none; i = s.rules[i].next {
			if !s.connect(s.rules[i].Edge, guard) {
				return false
			}
		}
	}
	return true
}

// connect adds an edge to a network whose bounds are settled. The lower bounds
// are then a schedule, so the edge closes a cycle that no schedule meets
// exactly if pushing its head comes round to push its tail.
func (s *Solver) connect(e stp.Edge, guard side) bool {
	s.meter.Left--
	switch {
	case s.Entails(e):
		return true
	case s.matrix != nil:
		return s.connectDensely(e, guard)
	}
	return s.addArcs(e, guard)
}

func (s *Solver) addArcs(e stp.Edge, guard side) bool {
	return s.addArc(earliest(e.From), earliest(e.To), e.Gap, guard) &&
		s.addArc(latest(e.To), latest(e.From), e.Gap, guard)
}

func (n *network) link(from, to side, gap plans.Time, guard side) (index int32) {
	index = int32(len(n.arcs))
	n.arcs = append(n.arcs, arc{})
	a := &n.arcs[index]
	a.from, a.to, a.guard, a.next, a.gap = from, to, guard, n.vertices[from].lastArc, gap
	n.vertices[from].lastArc = index
	return index
}

func (s *Solver) addArc(from, to side, gap plans.Time, guard side) bool {
	index, bound := s.link(from, to, gap, guard), s.least[from]
	if bound == -plans.Forever || bound+gap <= s.least[to] {
		return true
	}
	if from == to {
		s.conflict = append(s.conflict[:0], guard.position())
		return false
	}
	return s.infer(Lit{to, bound + gap}, reason{byArc, index}) && s.spread(from)
}

// spread carries raised bounds along the arcs. tail is where the newest arc
// begins, or none.
func (s *Solver) spread(tail side) bool {
	steps := 0
	for head := 0; head < len(s.raised); head++ { //nolint:intrange // The queue grows.
		from := s.raised[head]
		v := &s.vertices[from]
		v.raised = false
		bound := s.least[from]
		for i := v.lastArc; i != none; i = s.arcs[i].next {
			steps++
			a := &s.arcs[i]
			if bound+a.gap <= s.least[a.to] {
				continue
			}
			if a.to == tail {
				s.explainCycle(i)
				return false
			}
			if !s.infer(Lit{a.to, bound + a.gap}, reason{byArc, i}) {
				return false
			}
		}
	}
	s.raised = s.raised[:0]
	s.meter.Left -= int64(steps)
	return true
}

// explainCycle collects the guards of the cycle that the given arc closes.
func (s *Solver) explainCycle(closing int32) {
	s.conflict, s.cycles = s.conflict[:0], s.cycles+1
	for a := &s.arcs[closing]; ; a = &s.arcs[s.changes[s.newest[a.from]].reason.index] {
		s.conflict = append(s.conflict, a.guard.position())
		if a.from == s.arcs[closing].to {
			return
		}
	}
}

func (n *network) undoNetwork(to mark) {
	for i := len(n.arcs) - 1; i >= int(to.arcs); i-- {
		n.vertices[n.arcs[i].from].lastArc = n.arcs[i].next
	}
	for i := len(n.shrinks) - 1; i >= int(to.shrinks); i-- {
		n.vertices[n.shrinks[i].side].undecided = n.shrinks[i].undecided
	}
	for _, x := range n.raised {
		n.vertices[x].raised = false
	}
	for _, x := range n.unchecked {
		n.vertices[x].unchecked = false
	}
	n.arcs, n.shrinks = n.arcs[:to.arcs], n.shrinks[:to.shrinks]
	n.raised, n.unchecked = n.raised[:0], n.unchecked[:0]
}
