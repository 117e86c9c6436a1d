package dtp

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Encoder translates constraints into a solver's Booleans, clauses and edges, at level 0. It leaves out whatever
// the plain constraints already decide.
type Encoder struct {
	Solver *search.Solver
	nodes  int
	// predecessors lists, for each node, the plain edges into it from other events, sorted.
	predecessors [][]stp.Edge
	// atoms has a Boolean for each edge that is a disjunct by itself. When false, it activates the negation of the
	// edge (semantic branching).
	atoms atoms
	lits  []search.Lit

	open, other []stp.Edge
}

// NewEncoder returns an encoder with a new solver, in which the facts and the time of a moment are fixed for good.
func NewEncoder(fixed Moment, meter *search.Meter) *Encoder {
	return newEncoder(search.New(len(fixed.Facts), meter), fixed)
}

func newEncoder(solver *search.Solver, fixed Moment) *Encoder {
	nodes := len(fixed.Facts)
	for n := stp.Node(1); int(n) < nodes; n++ {
		if t := fixed.Facts[n]; t != stp.Pending {
			solver.AssertRange(n, t, t)
		} else {
			solver.Assert(search.AtLeast(n, fixed.Now))
		}
	}
	return &Encoder{Solver: solver, nodes: nodes}
}

// Require makes some edges hold. Call it at most once, and before the other methods.
func (e *Encoder) Require(edges []stp.Edge) {
	stp.SortForInsertion(e.nodes, edges)
	e.Solver.Load(edges)
	e.predecessors = predecessorsOf(e.nodes, edges)
}

// RequireAny makes one of the disjuncts hold, and appends the literal of each to picks.
func (e *Encoder) RequireAny(picks []search.Lit, disjuncts []Disjunct) []search.Lit {
	from := len(picks)
	for _, d := range disjuncts {
		picks = append(picks, e.literal(d))
	}
	e.Solver.AddClause(picks[from:]...)
	return picks
}

// SelectorOfAny returns a literal that implies one of the disjuncts. Its negation implies nothing.
func (e *Encoder) SelectorOfAny(disjuncts []Disjunct) search.Lit {
	if len(disjuncts) == 1 {
		if !e.simplify(disjuncts[0]) {
			return search.False
		}
		return e.guardOpen()
	}
	e.lits = e.lits[:0]
	for _, d := range disjuncts {
		switch l := e.literal(d); l {
		case search.True:
			return l
		case search.False:
		default:
			e.lits = append(e.lits, l)
		}
	}
	if len(e.lits) == 0 {
		return search.False
	}
	option := e.Solver.NewBool()
	e.Solver.AddClause(append(e.lits, option.Not())...)
	return option
}

// literal returns a literal that implies d, and that can be true whenever d holds.
func (e *Encoder) literal(d Disjunct) search.Lit {
	if !e.simplify(d) {
		return search.False
	}
	if len(e.open) == 1 {
		return e.atom(e.open[0])
	}
	return e.guardOpen()
}

// simplify leaves in e.open the edges of d that are not yet decided, and reports whether d can hold at all.
func (e *Encoder) simplify(d Disjunct) bool {
	e.open = e.open[:0]
	for _, l := range d {
		if e.Solver.Excludes(l.Edge) || e.impliedByPlain(l.Not()) {
			return false
		}
		if !e.Solver.Entails(l.Edge) && !e.impliedByPlain(l.Edge) {
			e.open = append(e.open, l.Edge)
		}
	}
	return true
}

// impliedByPlain reports whether a plain edge between the same events implies this one.
func (e *Encoder) impliedByPlain(edge stp.Edge) bool {
	return e.leastGap(edge.From, edge.To) >= edge.Gap
}

// leastGap returns the largest gap of a plain edge between two events, or -Forever.
func (e *Encoder) leastGap(from, to stp.Node) plans.Time {
	if from == to {
		return 0
	}
	if e.predecessors == nil {
		return -plans.Forever
	}
	edges := e.predecessors[to]
	after := sort.Search(len(edges), func(i int) bool { return edges[i].From > from })
	if after > 0 && edges[after-1].From == from {
		return edges[after-1].Gap
	}
	return -plans.Forever
}

// predecessorsOf lists, for each node, the edges into it from other events, sorted.
func predecessorsOf(nodes int, edges []stp.Edge) [][]stp.Edge {
	into := stp.GroupByHead(nodes, edges)
	for n := range into {
		into[n] = slices.DeleteFunc(into[n], func(e stp.Edge) bool { return e.From == stp.Origin || e.To == stp.Origin })
		slices.SortFunc(into[n], compareEdges)
	}
	return into
}

// guardOpen returns a literal that guards the edges in e.open.
func (e *Encoder) guardOpen() search.Lit {
	if len(e.open) == 0 {
		return search.True
	}
	l := e.Solver.NewBool()
	e.Solver.Attach(l, e.open...)
	return l
}

func (e *Encoder) atom(edge stp.Edge) search.Lit {
	if edge.From > edge.To {
		return e.atom(edge.Not()).Not()
	}
	known := e.atoms.find(edge)
	if known.lit == (search.Lit{}) {
		known.lit = e.Solver.NewBool()
		e.Solver.Attach(known.lit, edge)
		e.Solver.Attach(known.lit.Not(), edge.Not())
	}
	return known.lit
}

// AddImplications adds the implications between atoms with the same ends. Call it once all constraints are encoded.
func (e *Encoder) AddImplications() {
	for weak, strong := range e.atoms.implications() {
		e.Solver.AddLemma(strong.Not(), weak)
	}
}

func compareEdges(a, b stp.Edge) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Gap, b.Gap))
}

// requireEither encodes two disjuncts that exclude each other, such as the two orders of two stops, as the two
// values of one Boolean. It reports false for any other constraint.
func (e *Encoder) requireEither(picks []search.Lit, disjuncts []Disjunct) ([]search.Lit, bool) {
	if len(disjuncts) != 2 || !e.excludeEachOther(disjuncts[0], disjuncts[1]) {
		return picks, false
	}
	if !e.simplify(disjuncts[0]) || len(e.open) == 0 {
		return picks, false
	}
	e.open, e.other = e.other, e.open
	if !e.simplify(disjuncts[1]) || len(e.open) == 0 {
		return picks, false
	}
	first := e.Solver.NewBool()
	e.Solver.Attach(first, e.other...)
	e.Solver.Attach(first.Not(), e.open...)
	return append(picks, first, first.Not()), true
}

// excludeEachOther reports whether an edge of a and an edge of b form a negative cycle, directly or through plain
// edges.
func (e *Encoder) excludeEachOther(a, b Disjunct) bool {
	for _, x := range a {
		for _, y := range b {
			if gap := x.Gap + y.Gap + e.leastGap(x.To, y.From); gap > -plans.Forever/2 && gap+e.leastGap(y.To, x.From) > 0 {
				return true
			}
		}
	}
	return false
}

// atoms is a hash table from edges to their literals. It is several times faster than a map, and keeps the edges
// with the same ends in order. The zero value is empty.
type atoms struct {
	list []atom
	// first has the head of each bucket, as an index into list plus one. The hash covers only the ends of an edge.
	first []int32
}

// atom is an entry in a bucket's linked list, which is sorted by compareEdges.
type atom struct {
	stp.Edge
	lit  search.Lit
	next int32
}

// find returns the atom of an edge, which has no literal if it is new. It is valid until the next call.
func (a *atoms) find(edge stp.Edge) *atom {
	if len(a.list) == cap(a.list) {
		old := a.list
		a.list = make([]atom, 0, max(32, 2*len(old)))
		a.first = make([]int32, max(64, 4*len(old)))
		for _, known := range old {
			a.find(known.Edge).lit = known.lit
		}
	}
	const golden = 0x9E3779B97F4A7C15
	link := &a.first[((uint64(edge.From)<<32|uint64(edge.To))*golden>>32)&uint64(len(a.first)-1)]
	for ; *link != 0; link = &a.list[*link-1].next {
		known := &a.list[*link-1]
		if known.Edge == edge {
			return known
		}
		if compareEdges(known.Edge, edge) > 0 {
			break
		}
	}
	a.list = append(a.list, atom{Edge: edge, next: *link})
	*link = int32(len(a.list))
	return &a.list[len(a.list)-1]
}

// implications yields the literal of each atom together with that of the next stronger edge between the same ends.
func (a *atoms) implications() iter.Seq2[search.Lit, search.Lit] {
	return func(yield func(weak, strong search.Lit) bool) {
		for _, weak := range a.list {
			if weak.next == 0 {
				continue
			}
			if strong := &a.list[weak.next-1]; weak.From == strong.From && weak.To == strong.To && !yield(weak.lit, strong.lit) {
				return
			}
		}
	}
}
