package chain

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Stretch is some consecutive events of a chain as a problem of its own. Events
// and constraints keep their order, so that ties fall as they do in the whole.
//
// The rest of the chain has stand-ins:
//   - The deadlines beyond the cut that a delay would lose first are moved to the
//     event at the cut. They keep their indexes and can be given up.
//   - A bound on that event keeps it from being too early for those beyond.
//   - One report just after it stands for all that are awaited beyond.
//   - One broken constraint stands for all that have been passed.
type Stretch struct {
	Problem *dtp.Problem
	Cut     Place
	// Guards are what must be sure to hold for the events beyond to be controllable.
	Guards []stp.Edge
	// Unblocked is set if the events beyond keep the whole from being [dtp.Space.Blocked].
	Unblocked bool

	// nodes has the chain's node for each of the problem's but the stand-in report.
	nodes []stp.Node
	// positions has the chain's position for each constraint. The stand-ins come after.
	positions []int32
	// laxest is the moved deadline that implies all those left out, or Unlisted.
	laxest plans.ConstraintIndex
}

// Stretch returns the one from the last passed event to a cut, with at most so
// many of the deadlines beyond.
func (w *Walk) Stretch(cut Place, deadlines int) *Stretch {
	moved := w.beyond(cut, deadlines, func(deadline) bool { return true })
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

// excerpt returns the events from one place to another, and the constraints of
// all but the first.
func (c *Chain) excerpt(from, cut Place, moved []deadline) *Stretch {
	s := &Stretch{Problem: new(dtp.Problem), Cut: cut, laxest: dtp.Unlisted, nodes: make([]stp.Node, 1, cut-from+3)}
	if c.anchored && from > anchor {
		s.nodes = append(s.nodes, c.steps[anchor].node)
	}
	for at := max(from, 1); at <= cut; at++ {
		if s.nodes = append(s.nodes, c.steps[at].node); at > from {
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

// restate puts limits in terms of a stretch. Of a deadline beyond the cut it keeps
// the upper end, less the least time that it takes to get there.
func (c *Chain) restate(s *Stretch, limits dtp.Disjunct) dtp.Disjunct {
	restated, end := make(dtp.Disjunct, 0, len(limits)), &c.steps[s.Cut]
	for _, l := range limits {
		if c.places[l.To] > s.Cut {
			continue
		}
		if at := c.places[l.From]; at > s.Cut {
			l.From, l.Gap = end.node, l.Gap+c.steps[at].lead-end.lead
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
		s.Guards = []stp.Edge{{Gap: 1}} // which nothing meets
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

// Local returns the stretch's node for one of the chain, or else the origin.
func (s *Stretch) Local(n stp.Node) (local stp.Node, found bool) {
	if i, found := slices.BinarySearch(s.nodes, n); found {
		return stp.Node(i), true
	}
	return stp.Origin, false
}

// Whole returns the chain's node for one of the stretch that is no stand-in.
func (s *Stretch) Whole(local stp.Node) stp.Node { return s.nodes[local] }

// Moment returns a moment of the chain as one of the stretch.
func (s *Stretch) Moment(m dtp.Moment) dtp.Moment {
	local := dtp.Moment{Facts: stp.NoFacts(len(s.Problem.Events)), Now: m.Now}
	for i, n := range s.nodes {
		local.Facts[i] = m.Facts[n]
	}
	return local
}

// HidesLosses reports whether a repair of the stretch gives up so much that
// deadlines which were left out may be lost too.
func (s *Stretch) HidesLosses(r *repair.Repair) bool {
	return slices.ContainsFunc(r.GivenUp, func(c repair.Concession) bool { return c.Index == s.laxest && c.Index != dtp.Unlisted })
}

// Strained reports whether a repair of a stretch had to do with the events beyond
// needing the one at the cut to be later than it can be. What is best given up for
// that may lie beyond the cut.
func (w *Walk) Strained(s *Stretch, r *repair.Repair, m dtp.Moment) bool {
	if r.Loose == nil || s.Cut == w.last() {
		return false
	}
	times, gaveUpStandIn := w.reach(m, s.Cut), len(r.GivenUp) > 0 && r.GivenUp[0].Index == dtp.Unlisted
	return gaveUpStandIn || w.steps[s.Cut].notBefore > max(times.Min, times.Max)
}
