package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// longChain is the number of events from which a frontier pays.
	longChain = 64
	// usualStride is how many events a frontier serves before it moves on.
	usualStride = 8
)

// frontier dispatches a part that is a long chain, so that a step costs the same
// however long that is. A small part decides for a stretch of the chain, and is
// replaced as the run moves on. It decides just what the whole would.
//
// Between steps the stretch suffices for the facts, or is outdated, and near has
// the whole's facts about it. A repair of near gives up nothing beyond its stretch
// but deadlines that the stretch has taken in.
type frontier struct {
	// whole keeps the facts, the news and the vigil between steps.
	whole  *part
	chain  *chain.Chain
	stride int

	// walk, stretch and near are nil until the first step.
	walk    *chain.Walk
	stretch *chain.Stretch
	near    *part
	// outdated is set if a fact behind the stretch has changed.
	outdated bool
	// deadlines is how many of those beyond the cut the stretch takes in.
	deadlines int
}

// newFrontier returns nil if the part is no chain.
func newFrontier(whole *part, stride int) *frontier {
	c := chain.New(whole.source.Problem)
	if c == nil {
		return nil
	}
	return &frontier{whole: whole, chain: c, stride: stride, deadlines: 1}
}

// note takes in a fact of the whole that is new or has changed.
func (f *frontier) note(n stp.Node) {
	if f.near == nil {
		return
	}
	f.outdated = f.walk.Note(f.whole.at.Facts, n) || f.outdated
	if local, found := f.stretch.Local(n); found {
		f.near.at.Facts[local] = f.whole.at.Facts[n]
	}
}

func (f *frontier) settle() {
	p := f.whole
	if f.walk == nil {
		f.walk = f.chain.Begin(p.at.Facts)
		hint := make(stp.Schedule, len(p.at.Facts))
		copy(hint, p.hint)
		p.hint = hint
	}
	// With news any repair is made anew, so the stretch may shrink again.
	if f.near == nil || f.outdated || !f.suffices(0) || p.since != nothingNew && (!f.suffices(f.stride/4) || f.oversized()) {
		f.moveTo(f.advance(), false)
	}
	f.settleNear()
}

func (f *frontier) warns() bool { return f.whole.options.WarnLead > 0 }

func (f *frontier) suffices(room int) bool {
	return f.walk.Suffices(f.stretch.Cut, room, f.warns())
}

// oversized reports whether the stretch has grown for a trouble that may be over.
func (f *frontier) oversized() bool { return len(f.stretch.Problem.Events) > 4*usualStride }

// advance leaves the facts behind, and returns where the next stretch can end.
func (f *frontier) advance() chain.Place {
	f.walk.Advance(f.whole.at.Facts)
	if f.near != nil {
		f.deadlines = min(f.deadlines, len(f.near.givenUp())+1)
	}
	return f.walk.Cut(f.stride, f.warns())
}

func (f *frontier) widerCut() chain.Place {
	return f.walk.Cut(2*len(f.stretch.Problem.Events), f.warns())
}

// moveTo replaces the stretch, and carries over what the whole would have kept:
// the policy's finding, and the repair in force if keepRepair is set.
func (f *frontier) moveTo(cut chain.Place, keepRepair bool) {
	p, stretch := f.whole, f.walk.Stretch(cut, f.deadlines)
	near := &part{
		source: &form.Part{Problem: stretch.Problem}, options: p.options, at: stretch.Moment(p.at),
		chooser: unconfined{}, unblocked: stretch.Unblocked,
	}
	near.written = dtp.NewRevisableSpace(stretch.Problem, near.at, &near.meter)
	if keepRepair && f.near.repaired != nil {
		near.repaired = f.chain.CarryRepair(f.near.repaired, f.stretch, stretch, p.at, &near.meter)
	}
	if p.options.Policy == Robust {
		near.chooser = f.guardedFor(stretch, near)
	}
	f.stretch, f.near, f.outdated = stretch, near, false
}

// guardedFor returns the chooser of the next stretch. One that has found the plan
// safe keeps to its waits until it is upset, even if a duration runs over.
func (f *frontier) guardedFor(next *chain.Stretch, near *part) *guarded {
	g := &guarded{guards: next.Guards}
	if f.near == nil || f.whole.since == upset || f.near.repaired != nil && near.repaired == nil {
		return g
	}
	old := f.near.chooser.(*guarded)
	if old.problem != f.near.space().Problem {
		return g
	}
	if old.safe {
		g.waits, g.safe = f.chain.CarryWaits(old.waits, f.stretch, next, f.whole.at.Facts)
	}
	if g.safe == old.safe {
		g.problem = near.space().Problem
	}
	return g
}

// settleNear settles the stretch, and takes in more of the chain until its repair,
// if it needs one, is that of the whole.
func (f *frontier) settleNear() {
	for p := f.whole; ; {
		before := f.near.repaired
		f.near.since, f.near.wake = p.since, p.at.Now
		f.near.settle(p.at.Now)
		r := f.near.repaired
		switch fresh := r != nil && r != before; {
		case fresh && f.walk.Strained(f.stretch, r, p.at):
			f.moveTo(f.widerCut(), false)
		case fresh && f.stretch.HidesLosses(r):
			f.deadlines *= 2
			f.moveTo(f.stretch.Cut, false)
		default:
			f.concede()
			return
		}
	}
}

// concede shows the whole as under repair if the stretch is. It has no space for
// that, so a question finds the repair again.
func (f *frontier) concede() {
	p := f.whole
	if f.near.repaired == nil {
		p.repaired = nil
		return
	}
	givenUp := f.walk.Broken()
	if own := f.near.givenUp(); len(givenUp) == 0 || len(own) > 1 {
		givenUp = repair.Merge(givenUp, own)
	}
	p.repaired = &repair.Repair{GivenUp: givenUp}
}

func (f *frontier) fire() {
	p := f.whole
	for p.fired = p.fired[:0]; ; f.settleNear() {
		f.fireNear()
		switch warning := f.near.warning; {
		case !f.suffices(0):
			// Firings have used up the stretch. The next has the rest of them, and the wake.
			f.moveTo(max(f.stretch.Cut, f.advance()), true)
		case warning != nil && !f.walk.ShowsDue(p.at, f.stretch.Cut, warning.deadline):
			f.moveTo(f.widerCut(), true)
		default:
			p.wake, p.vigil = f.near.wake, f.near.vigil
			if warning != nil {
				warning.renumber(f.stretch.Whole)
			}
			return
		}
	}
}

func (f *frontier) fireNear() {
	p, near := f.whole, f.near
	near.vigil = p.vigil
	near.fire()
	p.since, p.lastNews = nothingNew, near.lastNews
	for _, local := range near.fired {
		n := f.stretch.Whole(local)
		p.fired, p.at.Facts[n], p.hint[n] = append(p.fired, n), p.at.Now, p.at.Now
		f.note(n)
	}
}

// newConflict is that of the whole, looked for only where it can be.
func (f *frontier) newConflict() (repair.Conflict, search.Verdict) {
	p := f.whole
	troubled := f.walk.Troubled(p.at, func(index plans.ConstraintIndex) bool { return concedes(p.standing, index) })
	conflict, verdict := p.conflictIn(troubled.Problem, troubled.Moment(p.at), len(f.near.written.Awaited()) > 0)
	return troubled.InWhole(conflict), verdict
}
