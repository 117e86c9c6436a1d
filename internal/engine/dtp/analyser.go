package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Analyser answers questions about a problem at a moment. It uses its [Analysis] where it can, works out the rest in a
// [Space], and adds that to the cache. It is not safe for concurrent use.
type Analyser struct {
	Problem *Problem
	// LastQuestion may be set at the start if nobody will keep the analysis, which saves copying.
	LastQuestion bool
	known        Analysis
	// hint is any schedule, or nil.
	hint    stp.Schedule
	meter   *search.Meter
	pending []stp.Node
	// space is nil until it is needed.
	space *Space
	// windows are the last ones worked out, exact or not.
	windows []plans.Intervals
}

// fewChoices is the size up to which a problem keeps neither examples nor its former enumeration. It is as quick to
// redo them, and they would be half of a run's memory.
const fewChoices = 8

// NewAnalyser starts from the first of the candidates that is valid at the moment, if any is. The moment's facts must
// not change afterwards.
func NewAnalyser(p *Problem, m Moment, hint stp.Schedule, meter *search.Meter, candidates ...*Analysis) *Analyser {
	a := &Analyser{Problem: p, known: Unexplored(), hint: hint, meter: meter, pending: make([]stp.Node, 0, len(m.Facts))}
	contradicted := p.countContradicted(m)
	if i := slices.IndexFunc(candidates, func(k *Analysis) bool { return k != nil && k.validAt(m, contradicted) }); i >= 0 {
		a.known = *candidates[i]
		a.known.listed = a.known.lastListing(p)
		if !a.known.losesNothing(m) {
			a.known.Exact = Exact{}
		}
	}
	a.known.at, a.known.contradicted = m, contradicted
	for n := stp.Node(1); int(n) < len(m.Facts); n++ {
		if !m.Facts.Known(n) {
			a.pending = append(a.pending, n)
		}
	}
	return a
}

// Analysis returns all that has been worked out so far.
func (a *Analyser) Analysis() *Analysis { return new(a.known) }

// Close returns the working memory to its pool.
func (a *Analyser) Close() {
	if a.space != nil {
		a.space.ReturnToPool()
		a.space = nil
	}
}

// Listed reports whether all labelings are listed, so that no answer needs a search.
func (a *Analyser) Listed() bool { return a.known.Labelings.Complete() }

// Searched reports whether an answer has needed a search.
func (a *Analyser) Searched() bool { return a.space != nil && a.space.searched }

// Pending returns the events still to come, in plan order.
func (a *Analyser) Pending() []stp.Node { return a.pending }

// Solve tells whether a schedule remains. The other methods require that one does.
func (a *Analyser) Solve() search.Verdict {
	if a.known.WindowsExact {
		return search.Feasible
	}
	if a.known.Labelings.Root() == labelset.Dead {
		return search.Infeasible
	}
	return a.ensureSpace().Solve()
}

func (a *Analyser) ensureSpace() *Space {
	if a.space == nil {
		a.space = BorrowSpace(a.Problem, a.known.at, a.meter)
		a.space.UseAnalysis(a.Analysis())
		a.space.Hint(a.hint)
		a.space.lastQuestion = a.LastQuestion
	}
	return a.space
}

// Space returns the space of the remaining schedules, with a witness.
func (a *Analyser) Space() *Space {
	// A schedule is known to exist, so the budget must not keep it from being found.
	s := a.ensureSpace()
	verdict := s.Solve()
	switch {
	case verdict == search.Feasible:
	case a.known.schedule != nil:
		s.SetWitness(a.known.schedule)
	default:
		limit := *a.meter
		*a.meter = search.Meter{Left: search.Unlimited}
		s.Solve()
		*a.meter = limit
	}
	if a.known.schedule == nil || !slices.Equal(a.known.hint, a.hint) {
		a.known.schedule = slices.Clone(a.space.witness)
		a.known.hint = a.hint
	}
	return a.space
}

// Schedule returns a remaining schedule that has the hint's picks if it can.
func (a *Analyser) Schedule() stp.Schedule {
	if a.known.schedule == nil || !slices.Equal(a.known.hint, a.hint) {
		a.Space()
	}
	return a.known.schedule
}

// Windows is [Space.Windows].
func (a *Analyser) Windows() (windows []plans.Intervals, exact bool) {
	a.windows = a.known.Windows
	if !a.known.WindowsExact {
		a.windows, a.known.WindowsExact = a.Space().Windows()
		if a.known.WindowsExact {
			a.known.Windows = a.windows
		}
		a.known.examples = nil
		if a.space.examplesOutlast() {
			a.known.examples = a.space.examples
		}
	}
	return a.windows, a.known.WindowsExact
}

// Deadline returns the latest time until which all pending events can be put off. Call
// Windows first.
func (a *Analyser) Deadline([]stp.Node) (deadline plans.Time, exact bool) {
	if a.known.Next != nil {
		return a.known.Next.Deadline, true
	}
	s := a.Space()
	deadline, exact = s.Deadline(a.pending)
	if !exact || !a.known.WindowsExact {
		return deadline, exact
	}
	next := &Next{Deadline: deadline}
	next.Enabled, exact = s.enabledEvents(deadline, a.windows)
	if exact && !deadline.Open() {
		next.Due, exact = s.Due(a.pending, deadline)
	}
	if exact {
		a.known.Next = next
	}
	return deadline, true
}

// Due is [Space.Due] of all pending events.
func (a *Analyser) Due(_ []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	if a.known.Next != nil {
		return a.known.Next.Due, true
	}
	return a.Space().Due(a.pending, deadline)
}

// Enabled is [Space.Enabled].
func (a *Analyser) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	if a.known.Next == nil {
		return a.Space().Enabled(by, windows)
	}
	exact = true
	for _, lead := range a.known.Next.Enabled {
		verdict := search.Feasible
		if windows[lead.Node][0].Min > by {
			verdict = search.Infeasible
		} else if lead.By > by {
			_, verdict = a.Space().searchAsNext(lead.Node, by)
		}
		exact = exact && verdict != search.Undecided
		if verdict == search.Feasible {
			enabled = append(enabled, lead.Node)
		}
	}
	return enabled, exact
}

// Gap is [Space.Gap].
func (a *Analyser) Gap(from, to stp.Node) (gap plans.Intervals, exact bool) {
	return a.Space().Gap(from, to)
}

// Allows is [Space.Allows].
func (a *Analyser) Allows(e stp.Edge) search.Verdict { return a.Space().Allows(e) }

// listing is a moment at which a complete set of labelings was exact, with the windows that propagation relied on
// when it was enumerated.
type listing struct {
	at      Moment
	windows []plans.Intervals
}

// RemainingLabelings returns the labelings that still have a schedule: it prunes the known ones, and explores their open
// branches. If the meter runs out, the result has open branches.
func (a *Analyser) RemainingLabelings() labelset.Set {
	if !a.known.Pruned || !a.Listed() {
		if left := a.enumerate(nil); !left.Complete() {
			return left
		}
	}
	return a.known.Labelings
}

// Labelings lists those that have a remaining schedule. The space must have a witness.
func (s *Space) Labelings() labelset.Set { return s.analyser().enumerate(nil) }

func (s *Space) analyser() *Analyser {
	a := &Analyser{Problem: s.Problem, known: Unexplored(), meter: s.meter, pending: s.pending, space: s}
	a.known.at, a.known.contradicted = s.moment, s.contradicted
	return a
}

// enumerate lists the labelings, and caches them if they are complete.
func (a *Analyser) enumerate(progress func(float64)) labelset.Set {
	if a.Problem.HasResources() {
		return labelset.Unexplored()
	}
	k, last := &a.known, a.known.listed
	now := listing{k.at, k.Windows}
	if last != nil {
		now.windows = last.windows
	}
	left := labelset.Single()
	if a.Problem.CountPicks() > 0 {
		l := &enumerator{cursor: a.cursorAt(now), known: k.Labelings, searcher: a.Space, progress: progress}
		defer l.ReturnToPool()
		if last != nil && len(l.choices) > fewChoices {
			l.former = a.cursorAt(*last)
			defer l.former.ReturnToPool()
		}
		l.SetWitness(a.Schedule())
		left = l.listAll()
	}
	if left.Complete() {
		k.Labelings = left
		k.Pruned = true
		k.listed = &now
		if a.space != nil {
			a.space.useTree(left, true)
		}
	}
	return left
}

// cursorAt returns a cursor at the root of the tree. It knows just what a later reader of the labelings will know.
func (a *Analyser) cursorAt(l listing) *cursor {
	s := BorrowSpace(a.Problem, l.at, a.meter)
	s.UseAnalysis(&Analysis{
		Labelings: labelset.Unexplored(), RuledOut: a.known.RuledOut, Nogoods: a.known.Nogoods,
		Windows: l.windows, contradicted: a.known.contradicted,
	})
	return newCursor(s)
}

// lastListing returns when the labelings were last complete and exact, or nil.
func (k *Analysis) lastListing(p *Problem) *listing {
	if k.listed == nil && k.Pruned && k.at.Facts == nil && k.Labelings.Complete() {
		return &listing{p.InitialMoment(), k.Windows}
	}
	return k.listed
}

// RetryListing tries again to list the labelings of a problem that was too large for that, once a fifth of its open
// choices have closed since the last try.
func (a *Analyser) RetryListing() {
	if a.Listed() || a.Problem.HasResources() {
		return
	}
	s, open := a.Space(), 0
	for _, c := range s.choices {
		if s.isOpen(c) {
			open++
		}
	}
	if a.known.tried > 0 && 5*open > 4*a.known.tried {
		return
	}
	left := a.RemainingLabelings()
	if !left.Complete() && a.meter.Left <= 0 {
		a.known.tried = open
	}
}

// Analyse works out all that a compile stores, for a space at time zero. It gives an eighth of the meter's steps to
// ruling out picks, up to a quarter to the windows and the next events, and the rest to the labelings. progress is
// told the fraction of the labelings done. The space must have a witness.
func (s *Space) Analyse(progress func(done float64)) Analysis {
	a, steps := s.analyser(), s.meter.Left
	if len(s.choices) > 0 || s.HasResources() {
		s.meter.Limit(steps/8, s.ruleOutImpossible)
		s.meter.Limit(steps/4, func() {
			if _, exact := a.Windows(); exact {
				a.Deadline(nil)
			}
		})
		a.known.RuledOut, a.known.Nogoods = s.ruledOut(), s.learnedNogoods()
	}
	k := Analysis{Labelings: a.enumerate(progress), RuledOut: a.known.RuledOut, Nogoods: a.known.Nogoods, Windows: a.known.Windows}
	k.Exact = Exact{Pruned: true, WindowsExact: a.known.WindowsExact, Next: a.known.Next}
	return k
}
