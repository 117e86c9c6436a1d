package dtp

import (
	"slices"
	"sync"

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
// A search that succeeds makes it proven, and so does [Space.SetWitness]. Hint makes it hinted, and so does a moment or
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
	// The expected edges are asserted at the moment's level, since facts may contradict them. contradicted counts
	// those that are left out for that.
	*plainNetwork
	contradicted int
	// added lists the plain edges that Narrowed has added since the encoding.
	added []stp.Edge

	moment Moment
	// pending lists the events still to come, and awaited the observed among them.
	pending, awaited []stp.Node

	witness stp.Schedule
	// proven is set while the witness is a remaining schedule, hinted once it is any schedule, and phasesSet while
	// the solver's saved phases are those of the witness.
	proven, hinted, phasesSet bool
	// confinedTo has the literals of the labeling that the space is confined to, or is empty.
	confinedTo []search.Lit

	// known is the analysis that the space was given, or nil. tree has its labelings, and root is the branch that
	// is left of them. treeHasAll is set if no other labeling can have a schedule at this moment.
	known      *Analysis
	tree       labelset.Set
	root       labelset.Branch
	treeHasAll bool
	// storedOnly is set during AmongStored, and searched once the tree has not been enough.
	storedOnly, searched bool
	// examples are those that Windows has found at this moment.
	examples []example
	// lastQuestion is that of the [Analyser].
	lastQuestion bool
	// infeasible has the subproblems in which the tree search has found no schedule, and deadEnds counts its failed
	// picks.
	infeasible map[search.Digest]bool
	deadEnds   int
	openNodes  *search.NodeSet

	assumed       []search.Lit
	candidates    []stp.Node
	exampleMemory *exampleBuilder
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
	s.build(search.New(len(problem.Events), meter), problem, problem.InitialMoment(), moment, meter)
	s.solver.Reserve()
	s.candidates = make([]stp.Node, 0, len(s.witness))
	s.assumed = make([]search.Lit, 0, len(s.witness))
	return s
}

// build fills an empty space. fixed is the moment that is encoded at level 0.
func (s *Space) build(solver *search.Solver, problem *Problem, fixed, moment Moment, meter *search.Meter) {
	nodes := len(problem.Events)
	s.Problem = problem
	s.meter = meter
	s.plainNetwork = problem.plainNetwork()
	s.pending = slices.Grow(s.pending, nodes)
	s.moment.Facts = append(s.moment.Facts, make(stp.Schedule, nodes)...)
	s.witness = append(s.witness, make(stp.Schedule, nodes)...)
	e := newEncoder(solver, fixed)
	s.solver = solver
	s.solver.SetNoOverlapFinder(s, momentLevel)
	if s.isLargeSTP() {
		s.narrowBounds(fixed, s.plain)
	}
	solver.Load(s.plain)
	e.predecessors = s.predecessors
	s.encodeChoices(e)
	s.encodeResources(e)
	s.rebuildMoment(moment)
}

func (s *Space) encodeChoices(e *Encoder) {
	decided := func(l Limit) bool { return s.solver.Entails(l.Edge) || s.solver.Excludes(l.Edge) }
	var choices, open, clauses, lits int // estimates, to size the memory
	for _, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		choices++
		if !slices.ContainsFunc(c.Disjuncts[0], decided) {
			open++
			if len(c.Disjuncts) > 2 {
				clauses++
				lits += len(c.Disjuncts)
			}
		}
	}
	s.solver.Grow(open, clauses, lits)
	s.choices = slices.Grow(s.choices, choices)
	s.picks = slices.Grow(s.picks, s.Problem.CountPicks())
	for position, c := range s.Problem.Constraints {
		if c.Plain() {
			continue
		}
		first := len(s.picks)
		var merged bool
		s.picks, merged = e.requireEither(s.picks, c.Disjuncts)
		if !merged {
			s.picks = e.RequireAny(s.picks, c.Disjuncts)
		}
		s.choices = append(s.choices, choice{int32(position), labelset.Pick(first), s.picks[first:]})
	}
	e.AddImplications()
}

// Pending returns the events still to come, in plan order. The list is valid
// until the moment changes.
func (s *Space) Pending() []stp.Node { return s.pending }

// Awaited returns the observed events among those pending.
func (s *Space) Awaited() []stp.Node { return s.awaited }

// spacePool keeps the memory of finished spaces. A question builds several, and drops each at once.
var spacePool = sync.Pool{New: func() any { return new(Space) }}

// BorrowSpace is [NewSpace] with memory from a pool. Hand the space back with [Space.ReturnToPool].
func BorrowSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	return borrow(problem, moment, moment, meter)
}

// BorrowRevisableSpace is the same for [NewRevisableSpace].
func BorrowRevisableSpace(problem *Problem, moment Moment, meter *search.Meter) *Space {
	return borrow(problem, problem.plainNetwork().initial, moment, meter)
}

func borrow(problem *Problem, fixed, moment Moment, meter *search.Meter) *Space {
	s, _ := spacePool.Get().(*Space)
	s.build(search.Borrow(len(problem.Events), meter), problem, fixed, moment, meter)
	return s
}

// ReturnToPool puts the space in the pool. Neither it, its witness nor its lists of events may be used afterwards.
func (s *Space) ReturnToPool() {
	s.solver.ReturnToPool()
	*s = Space{
		choices: s.choices[:0], picks: s.picks[:0], moment: Moment{Facts: s.moment.Facts[:0]}, pending: s.pending[:0],
		awaited: s.awaited[:0], witness: s.witness[:0], assumed: s.assumed[:0], exampleMemory: s.exampleMemory,
		confinedTo: s.confinedTo[:0], candidates: s.candidates[:0],
	}
	spacePool.Put(s)
}

// Narrowed returns the space of a problem that differs from this one's only by some more plain edges, with its
// choices at the same positions. The witness and the learned clauses carry over. s is not changed.
func (s *Space) Narrowed(problem *Problem, edges []stp.Edge, meter *search.Meter) *Space {
	n := &Space{
		Problem: problem, meter: meter, solver: s.solver.Clone(meter),
		choices: s.choices, picks: s.picks, resources: s.resources,
		plainNetwork: s.plainNetwork, contradicted: s.contradicted, added: slices.Concat(s.added, edges),
		moment:  Moment{slices.Clone(s.moment.Facts), s.moment.Now},
		pending: slices.Clone(s.pending), awaited: slices.Clone(s.awaited),
		witness: slices.Clone(s.witness), proven: s.proven, hinted: s.hinted, phasesSet: s.phasesSet,
		tree: s.tree, root: s.root, treeHasAll: s.treeHasAll, searched: s.searched,
	}
	n.solver.SetNoOverlapFinder(n, momentLevel)
	if s.known != nil {
		n.known = new(s.known.ForTighterProblem())
	}
	for _, e := range edges {
		n.assertEdge(e)
	}
	n.solver.Propagate()
	return n
}
