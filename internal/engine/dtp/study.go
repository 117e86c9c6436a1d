package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Study answers questions about a problem at a moment. It uses a [Knowledge] where it can, works out the rest in a
// [Space], and adds that to the cache. It is not safe for concurrent use.
type Study struct {
	Problem *Problem
	known   Knowledge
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

// NewStudy starts from the first of the candidates that is valid at the moment, if any is. The moment's facts must
// not change afterwards.
func NewStudy(p *Problem, m Moment, hint stp.Schedule, meter *search.Meter, candidates ...*Knowledge) *Study {
	t := &Study{Problem: p, known: Unexplored(), hint: hint, meter: meter, pending: make([]stp.Node, 0, len(m.Facts))}
	contradicted := p.doubts(m)
	if i := slices.IndexFunc(candidates, func(k *Knowledge) bool { return k != nil && k.precedes(m, contradicted) }); i >= 0 {
		t.known = *candidates[i]
		if t.known.listed = t.known.lastListing(p); !t.known.stands(m) {
			t.known.Exactly = Exactly{}
		}
	}
	t.known.at, t.known.doubted = m, contradicted
	for n := stp.Node(1); int(n) < len(m.Facts); n++ {
		if !m.Facts.Known(n) {
			t.pending = append(t.pending, n)
		}
	}
	return t
}

// Knowledge returns all that has been worked out so far.
func (t *Study) Knowledge() *Knowledge { return new(t.known) }

// Close returns the working memory to its pool.
func (t *Study) Close() {
	if t.space != nil {
		t.space.Recycle()
		t.space = nil
	}
}

// Listed reports whether all labelings are listed, so that no answer needs a search.
func (t *Study) Listed() bool { return t.known.Labelings.Complete() }

// Searched reports whether an answer has needed a search.
func (t *Study) Searched() bool { return t.space != nil && t.space.searched }

// Pending returns the events still to come, in plan order.
func (t *Study) Pending() []stp.Node { return t.pending }

// Solve tells whether a schedule remains. The other methods require that one does.
func (t *Study) Solve() search.Verdict {
	if t.known.Filled {
		return search.Feasible
	}
	if t.known.Labelings.Root() == labelset.Dead {
		return search.Infeasible
	}
	return t.open().Solve()
}

func (t *Study) open() *Space {
	if t.space == nil {
		t.space = BorrowSpace(t.Problem, t.known.at, t.meter)
		t.space.Recall(t.Knowledge())
		t.space.Hint(t.hint)
	}
	return t.space
}

// Space returns the space of the remaining schedules, with a witness.
func (t *Study) Space() *Space {
	// A schedule is known to exist, so the budget must not keep it from being found.
	switch s := t.open(); {
	case s.Solve() == search.Feasible:
	case t.known.schedule != nil:
		s.Adopt(t.known.schedule)
	default:
		limit := *t.meter
		*t.meter = search.Meter{Left: search.Unlimited}
		s.Solve()
		*t.meter = limit
	}
	if t.known.schedule == nil || !slices.Equal(t.known.hint, t.hint) {
		t.known.schedule, t.known.hint = slices.Clone(t.space.witness), t.hint
	}
	return t.space
}

// Schedule returns a remaining schedule that has the hint's picks if it can.
func (t *Study) Schedule() stp.Schedule {
	if t.known.schedule == nil || !slices.Equal(t.known.hint, t.hint) {
		t.Space()
	}
	return t.known.schedule
}

// Windows is [Space.Windows].
func (t *Study) Windows() (windows []plans.Intervals, exact bool) {
	if t.windows = t.known.Windows; !t.known.Filled {
		t.windows, t.known.Filled = t.Space().Windows()
		if t.known.Filled {
			t.known.Windows = t.windows
		}
		if t.known.examples = nil; len(t.space.choices) > fewChoices {
			t.known.examples = t.space.examples
		}
	}
	return t.windows, t.known.Filled
}

// Deadline returns the latest time until which all pending events can be put off. Call
// Windows first.
func (t *Study) Deadline([]stp.Node) (deadline plans.Time, exact bool) {
	if t.known.Next != nil {
		return t.known.Next.Deadline, true
	}
	s := t.Space()
	if deadline, exact = s.Deadline(t.pending); !exact || !t.known.Filled {
		return deadline, exact
	}
	next := &Next{Deadline: deadline}
	if next.Leads, exact = s.leads(deadline, t.windows); exact && !deadline.Open() {
		next.Due, exact = s.Due(t.pending, deadline)
	}
	if exact {
		t.known.Next = next
	}
	return deadline, true
}

// Due is [Space.Due] of all pending events.
func (t *Study) Due(_ []stp.Node, deadline plans.Time) (due []stp.Node, exact bool) {
	if t.known.Next != nil {
		return t.known.Next.Due, true
	}
	return t.Space().Due(t.pending, deadline)
}

// Enabled is [Space.Enabled].
func (t *Study) Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool) {
	if t.known.Next == nil {
		return t.Space().Enabled(by, windows)
	}
	exact = true
	for _, lead := range t.known.Next.Leads {
		verdict := search.Feasible
		if windows[lead.Node][0].Min > by {
			verdict = search.Infeasible
		} else if lead.By > by {
			_, verdict = t.Space().lead(lead.Node, by)
		}
		if exact = exact && verdict != search.Undecided; verdict == search.Feasible {
			enabled = append(enabled, lead.Node)
		}
	}
	return enabled, exact
}

// Gap is [Space.Gap].
func (t *Study) Gap(from, to stp.Node) (gap plans.Intervals, exact bool) {
	return t.Space().Gap(from, to)
}

// Allows is [Space.Allows].
func (t *Study) Allows(e stp.Edge) search.Verdict { return t.Space().Allows(e) }
