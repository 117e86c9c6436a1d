package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// longChain is the number of events from which a chainPart pays.
	longChain = 64
	// usualStride is how many events a stretch serves before the next takes over.
	usualStride = 8
)

// chainPart decides a part that is a long chain of events, so that a step costs the same
// however long that is. A small loop decides for the stretch of the chain that is at
// hand, and is replaced as the run moves on. Its records are those that the whole would give.
//
// Between decisions, near has the facts of its stretch, and the stretch reaches far enough
// for them unless it is outdated. A repair of near gives up nothing beyond its stretch, but for
// deadlines that the stretch has taken in.
type chainPart struct {
	plainState
	chain  *chain.Chain
	stride int

	// walk, stretch and near are nil until the first decision.
	walk    *chain.Progress
	stretch *chain.Stretch
	near    *loop
	// outdated is set if a fact behind the stretch has changed.
	outdated bool
	// deadlines is how many of those beyond its end the stretch takes in.
	deadlines int
	// repaired is set while near is under repair, and concessions are then those of the whole chain.
	repaired    bool
	concessions []repair.Concession
}

// newChainPart returns nil if the part is no chain.
func newChainPart(state part.State, stride int) *chainPart {
	c := chain.New(state.Source.Problem)
	if c == nil {
		return nil
	}
	return &chainPart{plainState: plainState{State: state, memory: new(memory)}, chain: c, stride: stride, deadlines: 1}
}

func (p *chainPart) Learn(n stp.Node) {
	if p.near == nil {
		return
	}
	behind := p.walk.NoteFact(p.At.Facts, n)
	p.outdated = p.outdated || behind
	if local, found := p.stretch.Local(n); found {
		p.near.At.Facts[local] = p.At.Facts[n]
	}
}

func (p *chainPart) Decide(step part.Step) {
	p.Prepare(step.Now)
	announceViolations(p, step)
	p.fire()
}

func (p *chainPart) Prepare(now plans.Time) {
	p.moveTo(now)
	if p.walk == nil {
		p.walk = p.chain.Begin(p.At.Facts)
		own := make(stp.Schedule, len(p.At.Facts))
		copy(own, p.Hint)
		p.Hint = own
	}
	if p.needsNewStretch() {
		p.replaceStretch(p.advance(), false)
	}
	p.prepareStretch()
}

func (p *chainPart) needsNewStretch() bool {
	if p.near == nil || p.outdated || !p.suffices(0) {
		return true
	}
	// With news any repair is made anew, so a stretch that has grown for one may shrink again.
	return p.News != part.NoNews && (!p.suffices(p.stride/4) || len(p.stretch.Problem.Events) > 4*usualStride)
}

func (p *chainPart) warns() bool { return p.Settings.WarnLead > 0 }

// suffices reports whether the stretch reaches far enough, with some events to spare.
func (p *chainPart) suffices(spare int) bool {
	return p.walk.CutSuffices(p.stretch.Cut, spare, p.warns())
}

// advance leaves the facts behind, and returns where the next stretch can end.
func (p *chainPart) advance() chain.Place {
	p.walk.Advance(p.At.Facts)
	if p.near != nil {
		p.deadlines = min(p.deadlines, len(p.near.givenUp())+1)
	}
	return p.walk.Cut(p.stride, p.warns())
}

func (p *chainPart) widerCut() chain.Place {
	return p.walk.Cut(2*len(p.stretch.Problem.Events), p.warns())
}

// replaceStretch makes the stretch up to a cut the one at hand. It carries over what the
// whole would have kept: the policy's finding, and the repair in force if keepRepair is set.
func (p *chainPart) replaceStretch(cut chain.Place, keepRepair bool) {
	stretch := p.walk.Stretch(cut, p.deadlines)
	near := &loop{chooser: earliestChooser{}, unblockedBeyond: stretch.Unblocked}
	near.State = part.State{Source: &form.Part{Problem: stretch.Problem}, Settings: p.Settings, At: stretch.Moment(p.At)}
	near.written = dtp.NewRevisableSpace(stretch.Problem, near.At, &near.meter)
	if keepRepair && p.near.repaired != nil {
		near.repaired = p.chain.CarryRepair(p.near.repaired, p.stretch, stretch, p.At, &near.meter)
	}
	if p.Settings.Robust {
		near.chooser = p.chooserFor(stretch, near)
	}
	p.stretch = stretch
	p.near = near
	p.outdated = false
}

// chooserFor returns the chooser of the next stretch, with the waits that the last one has found.
func (p *chainPart) chooserFor(next *chain.Stretch, near *loop) *robustChooser {
	c := &robustChooser{guards: next.Guards}
	if p.near == nil || p.near.repaired != nil && near.repaired == nil {
		return c
	}
	old := p.near.chooser.(*robustChooser)
	if old.problem != p.near.space().Problem {
		return c
	}
	if old.hasWaits() {
		waits, carried := p.chain.CarryWaits(old.waits, p.stretch, next, p.At.Facts)
		if !carried {
			return c
		}
		c.waits, c.safe, c.wasSafe = waits, old.safe, old.wasSafe
	}
	c.problem = near.space().Problem
	return c
}

// prepareStretch brings the stretch to now. If it needs a repair, it takes in more of the
// chain until that repair is the one that the whole would get.
func (p *chainPart) prepareStretch() {
	for {
		before := p.near.repaired
		p.near.News = p.News
		p.near.Wake = p.At.Now
		p.near.Prepare(p.At.Now)
		r := p.near.repaired
		switch fresh := r != nil && r != before; {
		case fresh && p.walk.RepairReachesTail(p.stretch, r, p.At):
			p.replaceStretch(p.widerCut(), false)
		case fresh && p.stretch.MayHideLosses(r):
			p.deadlines *= 2
			p.replaceStretch(p.stretch.Cut, false)
		default:
			p.gatherConcessions()
			return
		}
	}
}

// gatherConcessions joins what the past has broken with what the stretch gives up.
func (p *chainPart) gatherConcessions() {
	p.repaired = p.near.repaired != nil
	p.concessions = nil
	if !p.repaired {
		return
	}
	p.concessions = p.walk.Broken()
	if own := p.near.givenUp(); len(p.concessions) == 0 || len(own) > 1 {
		p.concessions = repair.Merge(p.concessions, own)
	}
}

func (p *chainPart) givenUp() []repair.Concession { return p.concessions }

func (p *chainPart) fire() {
	p.Fired = p.Fired[:0]
	for {
		p.fireStretch()
		switch warning := p.near.warning; {
		case !p.suffices(0):
			// Firings have used up the stretch. The next has the rest of them, and the wake.
			p.replaceStretch(max(p.stretch.Cut, p.advance()), true)
		case warning != nil && !p.walk.ShowsDue(p.At, p.stretch.Cut, warning.Deadline):
			p.replaceStretch(p.widerCut(), true)
		default:
			p.Wake = p.near.Wake
			p.Warned = p.near.Warned
			p.warning = p.inWholeChain(warning)
			return
		}
		p.prepareStretch()
	}
}

func (p *chainPart) fireStretch() {
	near := p.near
	p.TakeNews()
	near.LastNews = p.LastNews
	near.Warned = p.Warned
	near.warning = nil
	near.fire()
	p.Searched = p.Searched || near.Searched || p.repaired
	near.Searched = false
	for _, local := range near.Fired {
		n := p.stretch.Whole(local)
		p.Fired = append(p.Fired, n)
		p.At.Facts[n] = p.At.Now
		p.Hint[n] = p.At.Now
		p.Learn(n)
	}
}

// inWholeChain gives a warning of the stretch, which may be nil, the nodes of the whole.
func (p *chainPart) inWholeChain(warning *explain.Warning) *explain.Warning {
	if warning == nil {
		return nil
	}
	for _, nodes := range append([][]stp.Node{warning.Due}, warning.Needed...) {
		for i, n := range nodes {
			nodes[i] = p.stretch.Whole(n)
		}
	}
	return warning
}

// newConflict looks only at the stretch of the chain in which a conflict can be.
func (p *chainPart) newConflict() (repair.Conflict, search.Verdict) {
	troubled := p.walk.ConflictStretch(p.At, func(index plans.ConstraintIndex) bool { return concedes(p.Conceded, index) })
	conflict, verdict := p.conflictIn(troubled.Problem, troubled.Moment(p.At), len(p.near.written.Awaited()) > 0)
	return troubled.WholeConflict(conflict), verdict
}

func (p *chainPart) Witness() stp.Schedule { return p.Hint }
