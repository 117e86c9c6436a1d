package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// loop decides a part without tours.
type loop struct {
	plainState
	// survivors are the compiled labelings that the facts have left, and enabled the events that may come next.
	survivors dtp.Survivors
	enabled   []stp.Node

	// written is the shared network of the plan as written, with the facts propagated. If no labeling has a
	// schedule in it, the repair's space takes its place.
	written  *dtp.Space
	repaired *repair.Repair
	chooser  chooser
	meter    search.Meter
	pooling
	// unblockedBeyond is set if this is a stretch of a chain, and some later event need not wait for a report.
	unblockedBeyond bool
}

func newLoop(state part.State) *loop {
	p := &loop{plainState: plainState{State: state, memory: new(memory)}, chooser: earliestChooser{}}
	p.enabled = make([]stp.Node, 0, len(state.At.Facts))
	p.pooled = borrowsSolver(state.Source.Problem)
	if state.Settings.Robust {
		p.chooser = newRobustChooser(state.Source)
	}
	return p
}

// Decide is one turn of the loop.
func (p *loop) Decide(step part.Step) {
	p.Prepare(step.Now)
	announceViolations(p, step)
	p.fire()
}

// Prepare leaves the part with a remaining schedule at now.
func (p *loop) Prepare(now plans.Time) {
	hint := p.Witness()
	onlyNarrowed := p.propagate(now)
	switch {
	case p.repairStands(onlyNarrowed):
	case p.prune():
		p.repaired = nil
	default:
		p.repair(hint)
	}
}

func (p *loop) Finish(step part.Step) {
	p.plainState.Finish(step)
	p.returnSolver()
}

// space returns the space that the part is dispatched by.
func (p *loop) space() *dtp.Space {
	if p.repaired != nil {
		return p.repaired.Space
	}
	return p.written
}

func (p *loop) Witness() stp.Schedule {
	if p.written == nil {
		return p.Hint
	}
	return p.space().Witness()
}

func (p *loop) refill() { p.meter.Left = p.Settings.Budget }

// noteSearches takes in whether a space has had to search.
func (p *loop) noteSearches(space *dtp.Space) {
	searched := space.TakeSearched()
	p.Searched = p.Searched || searched
}
