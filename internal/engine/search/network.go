package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// arc is one direction of an active edge: least[to] >= least[from] + gap. An edge has one arc for lower bounds and
// one for upper bounds.
type arc struct {
	from, to side
	guard    side
	// next is the arc with the same from that was added before this one.
	next int32
	gap  plans.Time
}

// edge returns the edge of an arc. It reports false for the arc of upper bounds, so that each edge counts once.
func (a *arc) edge() (stp.Edge, bool) {
	return stp.Edge{From: nodeOf(a.from), To: nodeOf(a.to), Gap: a.gap}, a.from&1 == 0
}

// guardedEdge is an edge that is active while the Boolean literal of guard holds.
type guardedEdge struct {
	stp.Edge
	guard side
	// next is another edge with the same guard.
	next int32
}

// vertex is what the network knows of one side of an event.
type vertex struct {
	lastArc           int32
	raised, unchecked bool
	// The guarded edges that a rise of this side may exclude start at firstCandidate. Only the first undecided of
	// them need checking.
	firstCandidate, undecided int32
}

// network is the temporal network: the active edges, and the guarded edges that may become active.
type network struct {
	vertices []vertex
	arcs     []arc
	guarded  []guardedEdge
	// candidates lists the first indexed guarded edges, once for each end.
	candidates []candidate
	indexed    int
	// firstGuarded starts the linked list of guarded edges of each Boolean side.
	firstGuarded []int32
	// raised queues the sides whose rise has not been propagated along their arcs, and unchecked those whose
	// candidates have not been checked.
	raised, unchecked []side
	shrinks           []shrink
	paths             pathFinder
}

// Attach makes the edges hold whenever the Boolean literal l does. Its variable must not be in any clause yet.
func (s *Solver) Attach(l Lit, edges ...stp.Edge) {
	first := &s.firstGuarded[l.side-s.firstBool]
	for _, e := range edges {
		s.guarded = append(s.guarded, guardedEdge{e, l.side, *first})
		*first = int32(len(s.guarded) - 1)
	}
}

// AppendEdges appends the active edges, except those that the bounds already guarantee.
func (s *Solver) AppendEdges(edges []stp.Edge) []stp.Edge {
	for i := range s.arcs {
		if e, ok := s.arcs[i].edge(); ok && !s.Entails(e) {
			edges = append(edges, e)
		}
	}
	return edges
}

// MustWait reports whether an active edge puts n strictly after an event that has no time in facts. An edge that the
// bounds guaranteed when it was asserted does not count.
func (s *Solver) MustWait(n stp.Node, facts stp.Schedule) bool {
	for i := s.vertices[latest(n)].lastArc; i != none; i = s.arcs[i].next {
		if a := &s.arcs[i]; a.gap > 0 && !facts.Known(nodeOf(a.to)) {
			return true
		}
	}
	return false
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

// activateGuarded adds the edges whose guards have become true.
func (s *Solver) activateGuarded() bool {
	for ; s.activated < len(s.changes); s.activated++ {
		guard := s.changes[s.activated].side
		if guard < s.firstBool {
			continue
		}
		for i := s.firstGuarded[guard-s.firstBool]; i != none; i = s.guarded[i].next {
			if !s.activate(s.guarded[i].Edge, guard) {
				return false
			}
		}
	}
	return true
}

// activate adds an edge to a network whose bounds are at a fixed point. The lower bounds are then a schedule, so
// the edge closes a negative cycle exactly if propagating from its head raises its tail.
func (s *Solver) activate(e stp.Edge, guard side) bool {
	s.meter.Left--
	switch {
	case s.Entails(e):
		return true
	case s.matrix != nil:
		return s.activateWithMatrix(e, guard)
	}
	return s.addArcs(e, guard)
}

func (s *Solver) addArcs(e stp.Edge, guard side) bool {
	return s.addArc(earliest(e.From), earliest(e.To), e.Gap, guard) &&
		s.addArc(latest(e.To), latest(e.From), e.Gap, guard)
}

func (n *network) appendArc(from, to side, gap plans.Time, guard side) (index int32) {
	index = int32(len(n.arcs))
	n.arcs = append(n.arcs, arc{})
	a := &n.arcs[index]
	a.from, a.to = from, to
	a.guard, a.gap = guard, gap
	a.next = n.vertices[from].lastArc
	n.vertices[from].lastArc = index
	return index
}

func (s *Solver) addArc(from, to side, gap plans.Time, guard side) bool {
	index := s.appendArc(from, to, gap, guard)
	bound := s.least[from]
	if bound == -plans.Forever || bound+gap <= s.least[to] {
		return true
	}
	if from == to {
		s.conflict = append(s.conflict[:0], guard.lit())
		return false
	}
	return s.infer(Lit{to, bound + gap}, reason{byArc, index}) && s.propagateBounds(from)
}

// propagateBounds carries raised bounds along the arcs. tail is the start of the arc just added, or none. Reaching
// it again is a negative cycle.
func (s *Solver) propagateBounds(tail side) bool {
	steps, arcs, least := 0, s.arcs, s.least
	for head := 0; head < len(s.raised); head++ { //nolint:intrange // The queue grows.
		from := s.raised[head]
		v := &s.vertices[from]
		v.raised = false
		bound := least[from]
		for i := v.lastArc; i != none; i = arcs[i].next {
			steps++
			a := &arcs[i]
			if bound+a.gap <= least[a.to] {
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
	s.cycleConflicts++
	s.conflict = s.conflict[:0]
	for a := &s.arcs[closing]; ; a = &s.arcs[s.changes[s.newest[a.from]].reason.index] {
		s.conflict = append(s.conflict, a.guard.lit())
		if a.from == s.arcs[closing].to {
			return
		}
	}
}

func (n *network) undoNetwork(to levelStart) {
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

// pathFinder is the working memory of Gap.
type pathFinder struct {
	slack []plans.Time
	queue stp.Queue
}

// Gap returns the range of to - from under the active edges. At a solution every value in it is possible.
func (s *Solver) Gap(from, to stp.Node) plans.Interval {
	return plans.Interval{Min: s.leastGap(from, to), Max: -s.leastGap(to, from)}
}

// leastGap returns the minimum of to - from. It finds how far from can be delayed before it delays to, which is a
// shortest path over the arcs' slack in the earliest schedule.
func (s *Solver) leastGap(from, to stp.Node) plans.Time {
	p := &s.paths
	p.slack = filled(p.slack, int(s.firstBool/2), plans.Forever)
	p.queue = p.queue[:0]
	delay := plans.Forever
	if s.Latest(from) < plans.Forever {
		delay = s.Latest(from) - s.Earliest(from)
	}
	p.slack[from] = 0
	p.queue.Push(from, 0)
	for len(p.queue) > 0 {
		n, slack := p.queue.Pop()
		if n == to || slack >= delay {
			delay = min(delay, slack)
			break
		}
		if slack > p.slack[n] {
			continue
		}
		for i := s.vertices[earliest(n)].lastArc; i != none; i = s.arcs[i].next {
			s.meter.Left--
			a := &s.arcs[i]
			next := nodeOf(a.to)
			if through := slack + s.least[a.to] - s.least[a.from] - a.gap; through < p.slack[next] {
				p.slack[next] = through
				p.queue.Push(next, through)
			}
		}
	}
	if delay == plans.Forever {
		return -plans.Forever
	}
	return s.Earliest(to) - s.Earliest(from) - delay
}
