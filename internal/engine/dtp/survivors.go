package dtp

import (
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// listing is a moment at which a complete set of labelings was exact, with the windows that propagation relied on
// when it was enumerated.
type listing struct {
	at      Moment
	windows []plans.Intervals
}

// Survivors returns the labelings that still have a schedule: it prunes the known ones, and explores their open
// branches. If the meter runs out, the result has open branches.
func (t *Study) Survivors() labelset.Set {
	if !t.known.Pruned || !t.Listed() {
		if left := t.list(nil); !left.Complete() {
			return left
		}
	}
	return t.known.Labelings
}

// Labelings lists the labelings that have a remaining schedule. The space must have a witness.
func (s *Space) Labelings() labelset.Set { return s.study().list(nil) }

func (s *Space) study() *Study {
	t := &Study{Problem: s.Problem, known: Unexplored(), meter: s.meter, pending: s.pending, space: s}
	t.known.at, t.known.doubted = s.moment, s.doubted
	return t
}

// list enumerates the labelings, and caches them if they are complete.
func (t *Study) list(progress func(float64)) labelset.Set {
	if t.Problem.Shares() {
		return labelset.Unexplored()
	}
	k, last := &t.known, t.known.listed
	now := listing{k.at, k.Windows}
	if last != nil {
		now.windows = last.windows
	}
	left := labelset.Single()
	if t.Problem.Picks() > 0 {
		l := &lister{cursor: t.cursorAt(now), known: k.Labelings, searcher: t.Space, progress: progress}
		defer l.Recycle()
		if last != nil && len(l.choices) > fewChoices {
			l.former = t.cursorAt(*last)
			defer l.former.Recycle()
		}
		l.Adopt(t.Schedule())
		left = l.listAll()
	}
	if left.Complete() {
		if k.Labelings, k.Pruned, k.listed = left, true, &now; t.space != nil {
			t.space.guide = left
		}
	}
	return left
}

// cursorAt returns a cursor at the root of the tree. It knows just what a later reader of the labelings will know.
func (t *Study) cursorAt(l listing) *cursor {
	s := BorrowSpace(t.Problem, l.at, t.meter)
	s.Recall(&Knowledge{Labelings: labelset.Unexplored(), RuledOut: t.known.RuledOut, Nogoods: t.known.Nogoods, Windows: l.windows, doubted: t.known.doubted})
	return newCursor(s)
}

// lastListing returns when the labelings were last complete and exact, or nil.
func (k *Knowledge) lastListing(p *Problem) *listing {
	if k.listed == nil && k.Pruned && k.at.Facts == nil && k.Labelings.Complete() {
		return &listing{p.Outset(), k.Windows}
	}
	return k.listed
}

// Finish tries again to list the labelings of a problem that was too large for that, once a fifth of its open
// choices have closed since the last try.
func (t *Study) Finish() {
	if t.Listed() || t.Problem.Shares() {
		return
	}
	s, open := t.Space(), 0
	for _, c := range s.choices {
		if s.unmade(c) {
			open++
		}
	}
	if t.known.tried > 0 && 5*open > 4*t.known.tried {
		return
	}
	if !t.Survivors().Complete() && t.meter.Left <= 0 {
		t.known.tried = open
	}
}

// Study works out all that a compile stores, for a space at time zero. It gives an eighth of the meter's steps to
// ruling out picks, up to a quarter to the windows and the next events, and the rest to the labelings. progress is
// told the fraction of the labelings done. The space must have a witness.
//
// searched is how many steps the work before the labelings took, or zero if it ran out of budget.
func (s *Space) Study(progress func(done float64)) (known Knowledge, searched int64) {
	t, steps := s.study(), s.meter.Left
	if len(s.choices) > 0 || s.Shares() {
		s.meter.Limit(steps/8, s.ruleOutImpossible)
		s.meter.Limit(steps/4, func() {
			if _, exact := t.Windows(); exact {
				t.Deadline(nil)
			}
		})
		if t.known.RuledOut, t.known.Nogoods = s.ruledOut(), s.Nogoods(); t.known.Next != nil {
			searched = 1 + steps - s.meter.Left
		}
	}
	k := Knowledge{Labelings: t.list(progress), RuledOut: t.known.RuledOut, Nogoods: t.known.Nogoods, Windows: t.known.Windows}
	k.Exactly = Exactly{Pruned: true, Filled: t.known.Filled, Next: t.known.Next}
	return k, searched
}
