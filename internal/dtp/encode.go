package dtp

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/search"
	"github.com/dispatcher/dispatcher/internal/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Encoder states constraints to a solver at its level 0. It is best given the
// plain ones first, since it leaves out whatever they already decide.
type Encoder struct {
	Solver *search.Solver
	// plain holds the edges that always hold, and known indexes the first of
	// them by their ends.
	plain   []stp.Edge
	known   map[ends]plans.Time
	indexed int
	// atoms holds a switch for each edge that is a disjunct by itself. Off, the
	// switch stands for the edge's negation, which is semantic branching.
	atoms map[stp.Edge]search.Lit
	made  []stp.Edge
	lits  []search.Lit
	open  []stp.Edge
}

type ends struct{ from, to stp.Node }

// NewEncoder returns an encoder with a new solver.
func NewEncoder(nodes int, meter *search.Meter) *Encoder {
	return &Encoder{Solver: search.New(nodes, meter), known: map[ends]plans.Time{}, atoms: map[stp.Edge]search.Lit{}}
}

// Require makes every limit of d hold.
func (e *Encoder) Require(d Disjunct) {
	for _, l := range d {
		e.Solver.AssertEdge(l.Edge)
		e.Solver.Propagate()
		e.plain = append(e.plain, l.Edge)
	}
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

// Option returns a literal that makes one of the disjuncts hold, and that says
// nothing when it fails.
func (e *Encoder) Option(disjuncts []Disjunct) search.Lit {
	if len(disjuncts) == 1 {
		if !e.simplify(disjuncts[0]) {
			return search.False
		}
		return e.selector()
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
	option := e.Solver.NewSwitch()
	e.Solver.AddClause(append(e.lits, option.Not())...)
	return option
}

// literal returns one that makes d hold and that can be true whenever d is.
func (e *Encoder) literal(d Disjunct) search.Lit {
	if !e.simplify(d) {
		return search.False
	}
	if len(e.open) == 1 {
		return e.atom(e.open[0])
	}
	return e.selector()
}

// simplify leaves in e.open the edges of d that may or may not hold, and
// reports whether d can hold at all.
func (e *Encoder) simplify(d Disjunct) bool {
	for ; e.indexed < len(e.plain); e.indexed++ {
		if edge := e.plain[e.indexed]; edge.From != stp.Origin && edge.To != stp.Origin && !e.given(edge) {
			e.known[ends{edge.From, edge.To}] = edge.Gap
		}
	}
	e.open = e.open[:0]
	for _, l := range d {
		if e.Solver.Excludes(l.Edge) || e.given(l.Not()) {
			return false
		}
		if !e.Solver.Entails(l.Edge) && !e.given(l.Edge) {
			e.open = append(e.open, l.Edge)
		}
	}
	return true
}

// given reports whether a plain edge between the same events implies this one.
func (e *Encoder) given(edge stp.Edge) bool {
	if edge.From == edge.To {
		return edge.Gap <= 0
	}
	gap, found := e.known[ends{edge.From, edge.To}]
	return found && gap >= edge.Gap
}

// selector returns a switch that turns the open edges on.
func (e *Encoder) selector() search.Lit {
	if len(e.open) == 0 {
		return search.True
	}
	l := e.Solver.NewSwitch()
	e.attachOpen(l)
	return l
}

func (e *Encoder) attachOpen(l search.Lit) {
	for _, edge := range e.open {
		e.Solver.Attach(l, edge)
	}
}

func (e *Encoder) atom(edge stp.Edge) search.Lit {
	if edge.From > edge.To {
		return e.atom(edge.Not()).Not()
	}
	l, found := e.atoms[edge]
	if !found {
		l = e.Solver.NewSwitch()
		e.Solver.Attach(l, edge)
		e.Solver.Attach(l.Not(), edge.Not())
		e.atoms[edge], e.made = l, append(e.made, edge)
	}
	return l
}

// Relate tells the solver which atoms imply which, having the same ends. Call
// it once the constraints are in.
func (e *Encoder) Relate() {
	slices.SortFunc(e.made, compareEdges)
	for i := 1; i < len(e.made); i++ {
		if weak, strong := e.made[i-1], e.made[i]; weak.From == strong.From && weak.To == strong.To {
			e.Solver.AddLemma(e.atoms[strong].Not(), e.atoms[weak])
		}
	}
}

func compareEdges(a, b stp.Edge) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Gap, b.Gap))
}

// requireEither encodes two disjuncts that exclude each other, such as the two
// orders of two stops, as the two positions of one switch. It reports false for
// any other constraint.
func (e *Encoder) requireEither(picks []search.Lit, disjuncts []Disjunct) ([]search.Lit, bool) {
	if len(disjuncts) != 2 || !opposed(disjuncts[0], disjuncts[1]) {
		return picks, false
	}
	for _, d := range disjuncts {
		if !e.simplify(d) || len(e.open) == 0 {
			return picks, false
		}
	}
	first := e.Solver.NewSwitch()
	e.attachOpen(first.Not())
	e.simplify(disjuncts[0])
	e.attachOpen(first)
	return append(picks, first, first.Not()), true
}

// opposed reports whether two edges of a and b close a cycle that no schedule meets.
func opposed(a, b Disjunct) bool {
	for _, x := range a {
		for _, y := range b {
			if x.From == y.To && x.To == y.From && x.Gap+y.Gap > 0 {
				return true
			}
		}
	}
	return false
}
