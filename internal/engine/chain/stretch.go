package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Stretch is some consecutive events of a chain as a problem of its own. Events and constraints keep their order,
// so that ties are broken as in the whole.
//
// The rest of the chain is represented by stand-ins:
//   - The deadlines beyond the cut with least slack are moved to the event at the cut. They keep their indexes and
//     can be given up.
//   - A lower bound keeps that event from being too early for those beyond.
//   - One report just after it stands for all that are awaited beyond.
//   - One violated constraint stands for all that have been violated in the past.
type Stretch struct {
	Problem *dtp.Problem
	Cut     Place
	// Guards must hold, whatever the durations, for the events beyond to be controllable.
	Guards []stp.Edge
	// Unblocked is set if, because of the events beyond, the whole chain is not [dtp.Space.Blocked].
	Unblocked bool

	// nodes has the chain's node for each node of Problem, except the stand-in report.
	nodes []stp.Node
	// positions has the chain's position for each constraint. The stand-ins come after.
	positions []int32
	// laxest is the moved deadline with most slack, which implies all those that were left out, or Unlisted.
	laxest plans.ConstraintIndex
}

// Stretch returns the stretch from the last passed event to a cut, with at most the given number of the deadlines
// beyond.
func (w *Progress) Stretch(cut Place, deadlines int) *Stretch {
	moved := w.deadlinesBeyond(cut, deadlines, func(deadline) bool { return true })
	s := w.excerpt(w.passed, cut, moved)
	if len(moved) == deadlines {
		s.laxest = w.problem.Constraints[moved[deadlines-1].position].Index
	}
	w.standInForTail(s)
	if len(w.broken) > 0 {
		s.add(dtp.Constraint{Index: w.broken[0].Index}, dtp.Limit{Edge: stp.Edge{Gap: w.broken[0].By}})
	}
	return s
}

// excerpt returns the events from one place to a cut, with the constraints of all but the first, and the moved
// deadlines.
func (c *Chain) excerpt(from, cut Place, moved []deadline) *Stretch {
	s := &Stretch{Problem: new(dtp.Problem), Cut: cut, laxest: dtp.Unlisted, nodes: make([]stp.Node, 1, cut-from+3)}
	if c.anchored && from > anchor {
		s.nodes = append(s.nodes, c.steps[anchor].node)
	}
	for at := max(from, 1); at <= cut; at++ {
		s.nodes = append(s.nodes, c.steps[at].node)
		if at > from {
			s.positions = append(s.positions, c.steps[at].constraints...)
		}
	}
	for _, d := range moved {
		s.positions = append(s.positions, d.position)
	}
	slices.Sort(s.nodes)
	slices.Sort(s.positions)
	s.Problem.Events = make([]dtp.Event, len(s.nodes), len(s.nodes)+1)
	for i, n := range s.nodes {
		event := c.problem.Events[n]
		event.Trigger, _ = s.Local(event.Trigger)
		event.Observed = event.Observed && c.places[n] > from
		s.Problem.Events[i] = event
	}
	const standIns = 3
	s.Problem.Constraints = make([]dtp.Constraint, 0, len(s.positions)+standIns)
	for _, position := range s.positions {
		constraint := c.problem.Constraints[position]
		s.add(constraint, c.restate(s, constraint.Disjuncts[0])...)
	}
	return s
}

// restate translates limits to the nodes of a stretch. A deadline beyond the cut moves to the event at the cut,
// earlier by the least time between the two.
func (c *Chain) restate(s *Stretch, limits dtp.Disjunct) dtp.Disjunct {
	restated, end := make(dtp.Disjunct, 0, len(limits)), &c.steps[s.Cut]
	for _, l := range limits {
		if c.places[l.To] > s.Cut {
			continue
		}
		if at := c.places[l.From]; at > s.Cut {
			l.From = end.node
			l.Gap = l.Gap + c.steps[at].minOffset - end.minOffset
		}
		l.From, _ = s.Local(l.From)
		l.To, _ = s.Local(l.To)
		restated = append(restated, l)
	}
	return restated
}

func (c *Chain) standInForTail(s *Stretch) {
	end := &c.steps[s.Cut]
	n, _ := s.Local(end.node)
	s.Unblocked = s.Cut < c.lastUnblocked
	if end.notBefore > 0 {
		s.add(dtp.Constraint{Index: dtp.Unlisted}, dtp.Limit{Edge: stp.Edge{To: n, Gap: end.notBefore}})
	}
	if s.Cut >= c.lastObserved {
		return
	}
	report := stp.Node(len(s.Problem.Events))
	s.Problem.Events = append(s.Problem.Events, dtp.Event{Observed: true, Trigger: n})
	s.add(dtp.Constraint{Index: dtp.Unlisted, Expectation: true},
		dtp.Limit{Edge: stp.Edge{From: n, To: report, Gap: 1}}, dtp.Limit{Edge: stp.Edge{From: report, To: n, Gap: -1}, Deadline: true})
	if empty(end.safe) {
		s.Guards = []stp.Edge{{Gap: 1}} // an edge that no schedule meets
		return
	}
	s.Guards = []stp.Edge{{To: n, Gap: end.safe.Min}}
	if end.safe.Max < plans.Forever {
		s.Guards = append(s.Guards, stp.Edge{From: n, Gap: -end.safe.Max})
	}
}

func (s *Stretch) add(c dtp.Constraint, limits ...dtp.Limit) {
	c.Disjuncts = []dtp.Disjunct{limits}
	s.Problem.Constraints = append(s.Problem.Constraints, c)
}

// Local returns the stretch's node for a node of the chain, or the origin and false.
func (s *Stretch) Local(n stp.Node) (local stp.Node, found bool) {
	if i, found := slices.BinarySearch(s.nodes, n); found {
		return stp.Node(i), true
	}
	return stp.Origin, false
}

// Whole returns the chain's node for a node of the stretch that is not a stand-in.
func (s *Stretch) Whole(local stp.Node) stp.Node { return s.nodes[local] }

// Moment translates a moment of the chain to the stretch.
func (s *Stretch) Moment(m dtp.Moment) dtp.Moment {
	local := dtp.Moment{Facts: stp.NoFacts(len(s.Problem.Events)), Now: m.Now}
	for i, n := range s.nodes {
		local.Facts[i] = m.Facts[n]
	}
	return local
}

// MayHideLosses reports whether a repair gives up even the moved deadline with most slack. Deadlines that were left
// out of the stretch may then be lost too.
func (s *Stretch) MayHideLosses(r *repair.Repair) bool {
	return slices.ContainsFunc(r.GivenUp, func(c repair.Concession) bool { return c.Index == s.laxest && c.Index != dtp.Unlisted })
}

// RepairReachesTail reports whether a repair was needed because the tail wants the event at the cut later than it can be.
// The best constraint to give up may then lie beyond the cut.
func (w *Progress) RepairReachesTail(s *Stretch, r *repair.Repair, m dtp.Moment) bool {
	if r.Loose == nil || s.Cut == w.last() {
		return false
	}
	times, gaveUpStandIn := w.rangeAt(m, s.Cut), len(r.GivenUp) > 0 && r.GivenUp[0].Index == dtp.Unlisted
	return gaveUpStandIn || w.steps[s.Cut].notBefore > max(times.Min, times.Max)
}
