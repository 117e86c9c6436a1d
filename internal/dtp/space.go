package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/search"
	"github.com/dispatcher/dispatcher/internal/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// The solver's levels. Questions go above the moment.
const (
	problemLevel = 0
	momentLevel  = 1
)

// Space is the set of a problem's remaining schedules at one moment. It keeps
// one of them as a witness, and searches only for what the witness cannot tell.
// It is not safe for concurrent use.
type Space struct {
	Problem *Problem
	meter   *search.Meter
	solver  *search.Solver
	choices []choice
	// picks holds the literal of each disjunct of the choices.
	picks []search.Lit
	// expected holds the edges of plain expectations. They are asserted with the
	// moment, since facts may contradict them; doubted counts those that they do.
	expected []stp.Edge
	doubted  int
	// added holds the plain edges that came after the encoding.
	added []stp.Edge
	// leaders holds, for each node, the plain edges that make it wait.
	leaders [][]stp.Edge

	moment Moment
	// pending lists the events still to come, and awaited the observed among them.
	pending, awaited []stp.Node

	witness stp.Schedule
	// proven is set while the witness is a remaining schedule; hinted once it
	// holds any schedule; guiding while the solver prefers the witness's choices.
	proven, hinted, guiding bool
	// kept holds the picks that the next witness must make.
	kept []search.Lit

	assumed    []search.Lit
	candidates []stp.Node
}

// choice is a constraint with several disjuncts, and the literal of each.
type choice struct {
	position int32
	// first numbers its first disjunct, counting through all the choices.
	first labelset.Pick
	picks []search.Lit
}

// NewSpace returns the space of a problem at a moment. All its searches draw on meter.
func NewSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	nodes := len(problem.Events)
	s := &Space{
		Problem: problem, meter: meter,
		moment:  Moment{Facts: make(stp.Schedule, nodes)},
		witness: make(stp.Schedule, nodes),
		pending: make([]stp.Node, 0, nodes), candidates: make([]stp.Node, 0, nodes),
		assumed: make([]search.Lit, 0, nodes),
	}
	s.encode()
	s.restart(moment)
	return s
}

func (s *Space) encode() {
	e := NewEncoder(len(s.Problem.Events), s.meter)
	s.solver = e.Solver
	choices, disjuncts, open := 0, 0, 0
	plain := make([]stp.Edge, 0, 2*len(s.Problem.Events))
	for _, c := range s.Problem.Constraints {
		switch {
		case !c.Plain():
			choices, disjuncts = choices+1, disjuncts+len(c.Disjuncts)
		case c.Expectation:
			s.expected = c.Disjuncts[0].AppendEdges(s.expected)
		default:
			plain = c.Disjuncts[0].AppendEdges(plain)
		}
	}
	e.Require(plain)
	s.leaders = stp.ByHead(len(s.Problem.Events), slices.DeleteFunc(slices.Clone(e.plain), func(e stp.Edge) bool { return e.Gap < 0 }))
	for _, c := range s.Problem.Constraints {
		if !c.Plain() && !slices.ContainsFunc(c.Disjuncts[0], func(l Limit) bool { return s.solver.Entails(l.Edge) || s.solver.Excludes(l.Edge) }) {
			open++
		}
	}
	s.solver.Expect(open)
	s.choices = make([]choice, 0, choices)
	picks := make([]search.Lit, 0, disjuncts)
	for position, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		first, merged := len(picks), false
		if picks, merged = e.requireEither(picks, c.Disjuncts); !merged {
			picks = e.RequireAny(picks, c.Disjuncts)
		}
		s.choices = append(s.choices, choice{int32(position), labelset.Pick(first), picks[first:]})
	}
	s.picks = picks
	e.Relate()
	s.solver.Propagate()
	s.solver.Reserve()
}

// MoveTo changes the moment, and reports whether that only narrows the space.
// New facts and a later now usually do, and only add to what the solver knows.
// Anything else makes it take the whole moment anew.
func (s *Space) MoveTo(m Moment) (narrowed bool) {
	if !s.follows(m) {
		s.restart(m)
		return false
	}
	s.assertMoment(m)
	s.solver.Propagate()
	return true
}

func (s *Space) follows(m Moment) bool {
	for n, t := range m.Facts {
		if old := s.moment.Facts[n]; t != old && (old != stp.Pending || t < s.moment.Now) {
			return false
		}
	}
	doubted := 0
	for _, e := range s.expected {
		if m.Contradicts(e) {
			doubted++
		}
	}
	return m.Now >= s.moment.Now && doubted == s.doubted
}

func (s *Space) restart(m Moment) {
	s.solver.PopTo(problemLevel)
	s.solver.Push()
	s.pending, s.doubted = s.pending[:0], 0
	for n := 1; n < len(m.Facts); n++ {
		s.pending = append(s.pending, stp.Node(n))
	}
	s.assertMoment(m)
	for _, e := range s.expected {
		if m.Contradicts(e) {
			s.doubted++
		} else {
			s.assertEdge(e)
		}
	}
	for _, e := range s.added {
		s.assertEdge(e)
	}
	s.solver.Propagate()
}

func (s *Space) assertEdge(e stp.Edge) {
	s.solver.AssertEdge(e)
	s.proven = s.proven && s.witness.Shortfall(e) <= 0
}

// assertMoment asserts what m says of the events that were pending.
func (s *Space) assertMoment(m Moment) {
	copy(s.moment.Facts, m.Facts)
	s.moment.Now = m.Now
	still := s.pending[:0]
	s.awaited = s.awaited[:0]
	for _, n := range s.pending {
		if t := m.Facts[n]; t != stp.Pending {
			s.assertTime(n, t)
			continue
		}
		s.solver.Assert(search.AtLeast(n, m.Now))
		s.proven = s.proven && s.witness[n] >= m.Now
		still = append(still, n)
		if s.Problem.Events[n].Observed {
			s.awaited = append(s.awaited, n)
		}
	}
	s.pending = still
}

func (s *Space) assertTime(n stp.Node, t plans.Time) {
	s.solver.Assert(search.AtLeast(n, t))
	s.solver.Assert(search.AtMost(n, t))
	s.proven = s.proven && s.witness[n] == t
}

// Pending returns the events still to come, in plan order. The list is valid
// until the moment changes.
func (s *Space) Pending() []stp.Node { return s.pending }

// Awaited returns the observed events among those pending.
func (s *Space) Awaited() []stp.Node { return s.awaited }

// Doubts reports whether the moment contradicts an expectation, so that the
// space may hold labelings that the problem at time zero does not.
func (s *Space) Doubts() bool { return s.doubted > 0 }

// Hint names a schedule whose choices the search should try first. It may be nil.
func (s *Space) Hint(times stp.Schedule) {
	if times != nil {
		copy(s.witness, times)
		s.proven, s.hinted, s.guiding = false, true, false
	}
}

// Witness returns the last schedule found or hinted, or nil. It is a remaining
// one if Solve has just said so, and valid until the space is next used.
func (s *Space) Witness() stp.Schedule {
	if !s.hinted {
		return nil
	}
	return s.witness
}

// Solve finds out whether a schedule remains.
func (s *Space) Solve() search.Verdict {
	if s.proven {
		return search.Feasible
	}
	if !s.hinted && len(s.choices) > 0 {
		// Whoever wrote the plan tends to put a working choice first.
		s.assumed = s.assumed[:0]
		for _, c := range s.choices {
			s.assumed = append(s.assumed, c.picks[0])
		}
		if s.find(s.assumed...) == search.Feasible {
			return search.Feasible
		}
	}
	return s.find()
}

// find searches under assumptions, and makes what it finds the witness.
func (s *Space) find(assumptions ...search.Lit) search.Verdict {
	if len(s.kept) > 0 {
		s.kept = slices.Grow(s.kept, len(assumptions))
		assumptions = append(s.kept, assumptions...)
	}
	level := s.solver.Level()
	verdict := s.explore(assumptions...)
	if verdict == search.Feasible {
		s.solver.ReadSchedule(s.witness)
		s.proven, s.hinted, s.guiding = true, true, true
		s.solver.PopTo(level)
	}
	return verdict
}

// explore searches under assumptions, starting from the witness's choices, and
// stays at the solution if it finds one.
func (s *Space) explore(assumptions ...search.Lit) search.Verdict {
	if s.hinted && !s.guiding {
		s.solver.PreferSchedule(s.witness)
	}
	before := s.solver.Conflicts()
	verdict := s.solver.Solve(assumptions...)
	s.guiding = verdict != search.Feasible && s.solver.Conflicts() == before
	return verdict
}

// roam is explore for a question about extremes, which the witness would not
// help to reach.
func (s *Space) roam(assumptions ...search.Lit) search.Verdict {
	s.solver.PreferRoom()
	s.guiding = false
	return s.solver.Solve(assumptions...)
}

// Adopt makes the witness a schedule that the caller knows to be a remaining one.
func (s *Space) Adopt(times stp.Schedule) {
	s.Hint(times)
	s.proven = true
}
