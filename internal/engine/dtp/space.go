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

// Space is the set of a problem's remaining schedules at one moment. It keeps
// one of them as a witness, and searches only for what the witness cannot tell.
// It is not safe for concurrent use.
//
// The witness is in one of three states:
//
//	none    a new space; Witness returns nil
//	hinted  some schedule, whose choices the search tries first
//	proven  a remaining schedule, which makes the kept picks
//
// A search that succeeds, or Adopt, makes it proven. Hint, or a moment or an edge
// that it does not meet, makes it hinted. A method that "must have a witness"
// needs a proven one: call Solve after MoveTo.
//
// Between calls:
//   - The solver is at the moment's level. Level 0 has what no moment can take
//     back, and whatever a question asserts above the moment it pops again.
//   - Every remaining schedule is within the solver's bounds. Not every time within
//     them need be possible.
//   - pending lists just the nodes with no fact, in order.
//   - Of the expected edges, just those that the moment does not contradict are
//     asserted. A change in which they are takes the whole moment anew.
//   - A kept labeling is only ever assumed, so Release has nothing to undo.
//
// A spent meter can cost an answer its exactness, but what is called possible
// always has a schedule behind it.
type Space struct {
	Problem *Problem
	meter   *search.Meter
	solver  *search.Solver
	choices []choice
	// picks lists the literal of each disjunct of the choices.
	picks []search.Lit
	// resources lists those of the constraints.
	resources []*stp.Resource
	// The expected edges are asserted with the moment, since facts may contradict
	// them; doubted counts those that they do.
	*skeleton
	doubted int
	// added lists the plain edges that came after the encoding.
	added []stp.Edge

	moment Moment
	// pending lists the events still to come, and awaited the observed among them.
	pending, awaited []stp.Node

	witness stp.Schedule
	// proven is set while the witness is a remaining schedule; hinted once it
	// is any schedule; guiding while the solver prefers the witness's choices.
	proven, hinted, guiding bool
	// kept lists the picks that the next witness must make.
	kept []search.Lit

	// known is what Recall was given. guide holds its labelings while it bears on the moment.
	known    *Knowledge
	guide    labelset.Set
	searched bool
	// examples are those that Windows has found at this moment.
	examples []example
	// barren has the remainders in which a trace has found nothing, and deadEnds counts its failed picks.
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
	// first numbers its first disjunct, counting through all the choices.
	first labelset.Pick
	picks []search.Lit
}

// NewSpace returns the space of a problem at a moment. It leaves out what that
// has decided, so it can move on in time but no fact may change. All its searches
// draw on meter.
func NewSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	s := new(Space)
	s.build(search.New(len(problem.Events), meter), problem, moment, moment, meter)
	return s
}

// NewRevisableSpace returns a space that can move to any moment, and that has
// the memory for a whole run.
func NewRevisableSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	s := new(Space)
	s.build(search.New(len(problem.Events), meter), problem, problem.Outset(), moment, meter)
	s.solver.Reserve()
	s.candidates, s.assumed = make([]stp.Node, 0, len(s.witness)), make([]search.Lit, 0, len(s.witness))
	return s
}

// build fills a space that is new or recycled.
func (s *Space) build(solver *search.Solver, problem *Problem, settled, moment Moment, meter *search.Meter) {
	nodes := len(problem.Events)
	s.Problem, s.meter, s.skeleton, s.pending = problem, meter, problem.skeleton(), slices.Grow(s.pending, nodes)
	s.moment.Facts = append(s.moment.Facts, make(stp.Schedule, nodes)...)
	s.witness = append(s.witness, make(stp.Schedule, nodes)...)
	e := newEncoder(solver, settled)
	s.solver = e.Solver
	s.solver.Survey(s, momentLevel)
	s.encodePlain(e, settled)
	s.encodeChoices(e)
	s.encodeResources(e)
	s.restart(moment)
}

func (s *Space) encodePlain(e *Encoder, settled Moment) {
	if s.sweeps() {
		s.sweep(settled, s.plain)
	}
	e.Solver.Load(s.plain)
	e.leaders = s.leaders
}

func (s *Space) encodeChoices(e *Encoder) {
	decided := func(l Limit) bool { return s.solver.Entails(l.Edge) || s.solver.Excludes(l.Edge) }
	choices, open, clauses, lits := 0, 0, 0, 0
	for _, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		if choices++; !slices.ContainsFunc(c.Disjuncts[0], decided) {
			if open++; len(c.Disjuncts) > 2 {
				clauses, lits = clauses+1, lits+len(c.Disjuncts)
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
