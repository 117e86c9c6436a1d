package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
)

// The solver's levels. Questions go above the moment.
const (
	problemLevel = 0
	momentLevel  = 1
)

// Space is the set of a problem's remaining schedules at one moment. It keeps one of them as a witness, and
// searches only for what the witness cannot tell. It is not safe for concurrent use.
//
// The witness is in one of three states:
//
//	none    a new space; Witness returns nil
//	hinted  some schedule, whose picks the search tries first
//	proven  a remaining schedule, within the labeling that the space is confined to
//
// A search that succeeds makes it proven, and so does [Space.Adopt]. Hint makes it hinted, and so does a moment or
// an edge that it does not meet. A method that "must have a witness" needs a proven one: call Solve after MoveTo.
//
// Between calls:
//   - The solver is at the moment's level. Level 0 has what holds at every moment, and a question pops whatever it
//     asserts above the moment.
//   - Every remaining schedule is within the solver's bounds, but not every time within them need be possible.
//   - pending lists exactly the nodes with no fact, in order.
//   - An expected edge is asserted just if the moment does not contradict it. When that set changes, the moment's
//     level is rebuilt.
//   - The labeling that the space is confined to is assumed in each search, and never asserted.
//
// A spent meter can make an answer inexact, but whatever is called possible has a schedule that proves it.
type Space struct {
	Problem *Problem
	meter   *search.Meter
	solver  *search.Solver
	choices []choice
	// picks lists the literal of each disjunct of the choices.
	picks []search.Lit
	// resources lists those of the constraints.
	resources []*stp.Resource
	// The expected edges are asserted at the moment's level, since facts may contradict them. doubted counts the
	// contradicted ones.
	*skeleton
	doubted int
	// added lists the plain edges that Narrowed has added since the encoding.
	added []stp.Edge

	moment Moment
	// pending lists the events still to come, and awaited the observed among them.
	pending, awaited []stp.Node

	witness stp.Schedule
	// proven is set while the witness is a remaining schedule, hinted once it is any schedule, and guiding while
	// the solver's saved phases are those of the witness.
	proven, hinted, guiding bool
	// kept has the literals of the labeling that the space is confined to, or is empty.
	kept []search.Lit

	// known is the analysis that the space was given, or nil. guide has its labelings while it is valid at the
	// moment.
	known    *Knowledge
	guide    labelset.Set
	searched bool
	// examples are those that Windows has found at this moment.
	examples []example
	// barren has the subproblems in which the tree search has found no schedule, and deadEnds counts its failed
	// picks.
	barren   map[search.Digest]bool
	deadEnds int
	inPlay   *search.NodeSet

	assumed    []search.Lit
	candidates []stp.Node
	sketch     *exemplifier
}

// choice is a constraint with several disjuncts, and the literal of each.
type choice struct {
	position int32
	// first is the pick of its first disjunct. Picks are numbered through all the choices.
	first labelset.Pick
	picks []search.Lit
}

func (s *Space) disjuncts(c choice) []Disjunct { return s.Problem.Constraints[c.position].Disjuncts }

// NewSpace returns the space of a problem at a moment. What the moment decides is left out of the encoding, so the
// space can move forward but no fact may change. All its searches draw on meter.
func NewSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	s := new(Space)
	s.build(search.New(len(problem.Events), meter), problem, moment, moment, meter)
	return s
}

// NewRevisableSpace returns a space that can move to any moment, with its memory reserved for a whole run.
func NewRevisableSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	s := new(Space)
	s.build(search.New(len(problem.Events), meter), problem, problem.Outset(), moment, meter)
	s.solver.Reserve()
	s.candidates, s.assumed = make([]stp.Node, 0, len(s.witness)), make([]search.Lit, 0, len(s.witness))
	return s
}

// build fills an empty space. fixed is the moment that is encoded at level 0.
func (s *Space) build(solver *search.Solver, problem *Problem, fixed, moment Moment, meter *search.Meter) {
	nodes := len(problem.Events)
	s.Problem, s.meter, s.skeleton, s.pending = problem, meter, problem.skeleton(), slices.Grow(s.pending, nodes)
	s.moment.Facts = append(s.moment.Facts, make(stp.Schedule, nodes)...)
	s.witness = append(s.witness, make(stp.Schedule, nodes)...)
	e := newEncoder(solver, fixed)
	s.solver = solver
	s.solver.Survey(s, momentLevel)
	if s.sweeps() {
		s.sweep(fixed, s.plain)
	}
	solver.Load(s.plain)
	e.leaders = s.leaders
	s.encodeChoices(e)
	s.encodeResources(e)
	s.restart(moment)
}

func (s *Space) encodeChoices(e *Encoder) {
	decided := func(l Limit) bool { return s.solver.Entails(l.Edge) || s.solver.Excludes(l.Edge) }
	var choices, open, clauses, lits int // estimates, to size the memory
	for _, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		if choices++; !slices.ContainsFunc(c.Disjuncts[0], decided) {
			if open++; len(c.Disjuncts) > 2 {
				clauses++
				lits += len(c.Disjuncts)
			}
		}
	}
	s.solver.Expect(open, clauses, lits)
	s.choices, s.picks = slices.Grow(s.choices, choices), slices.Grow(s.picks, s.Problem.Picks())
	for position, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		first, merged := len(s.picks), false
		if s.picks, merged = e.requireEither(s.picks, c.Disjuncts); !merged {
			s.picks = e.RequireAny(s.picks, c.Disjuncts)
		}
		s.choices = append(s.choices, choice{int32(position), labelset.Pick(first), s.picks[first:]})
	}
	e.Relate()
}

// Pending returns the events still to come, in plan order. The list is valid
// until the moment changes.
func (s *Space) Pending() []stp.Node { return s.pending }

// Awaited returns the observed events among those pending.
func (s *Space) Awaited() []stp.Node { return s.awaited }
