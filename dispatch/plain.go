package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// plainPart decides a part without tours. Its state is its facts and the time; the spaces
// are caches of what follows from them.
type plainPart struct {
	plainState
	meter   search.Meter
	chooser chooser
	// written is the space of the plan as written. If that has no schedule, the repair's
	// space takes its place.
	written  *dtp.Space
	repaired *repair.Repair
	pooling
	// readsLabelings is set if witnesses come from the compiled labelings, and not from a search.
	readsLabelings bool
	// unblockedBeyond is set if this is a stretch of a chain, and some later event need not wait for a report.
	unblockedBeyond bool
}

// plainState is what a plainPart and a chainPart both keep.
type plainState struct {
	part.State
	// warning is one that has not been written yet, or nil.
	warning *explain.Warning
	// agent gets the warnings. It was looked up in agentOf, which for a long part is too dear to do each time.
	agent   plans.Agent
	agentOf *plans.Catalog
	memory  *memory
}

// plain is either kind of part without tours.
type plain interface {
	part.Part
	// givenUp returns the concessions that the part is dispatched under.
	givenUp() []repair.Concession
	// newConflict looks for a conflict that no earlier concession and no longer duration
	// would resolve. There is none if a repair has only traded one concession for another.
	newConflict() (repair.Conflict, search.Verdict)
}

func newPlain(state part.State) plain {
	if len(state.Source.Problem.Events) > longChain {
		if p := newChainPart(state, usualStride); p != nil {
			return p
		}
	}
	return newPlainPart(state)
}

func newPlainPart(state part.State) *plainPart {
	p := &plainPart{plainState: plainState{State: state, memory: new(memory)}, chooser: earliestChooser{}}
	p.pooled = borrowsSolver(state.Source.Problem)
	p.readsLabelings = mayReadLabelings(state.Source, state.Settings)
	if state.Settings.Robust {
		p.chooser = new(robustChooser)
	}
	return p
}

// mayReadLabelings reports whether records cannot depend on where witnesses come from.
//
// The same plan with a shorter compile has to search, and must come to the same records.
// The labeling that robust keeps, and the order of events at one instant, can both depend on
// the witness. A search must also be in no danger of running out of budget.
func mayReadLabelings(source *form.Part, settings part.Settings) bool {
	const margin = 4
	observed := func(e dtp.Event) bool { return e.Observed }
	return source.Labelings.Complete() && source.Effort > 0 && source.Effort <= part.DefaultBudget/margin &&
		settings.Budget >= part.DefaultBudget && (!settings.Robust || !slices.ContainsFunc(source.Problem.Events, observed)) &&
		!slices.ContainsFunc(findTies(source.Problem), func(t tie) bool { return !source.Problem.Constraints[t.constraint].Plain() })
}

// buildPlain implements [run.BuildPlain].
func buildPlain(d part.Draft, force bool) (part.Part, error) {
	p := newPlain(d.State)
	// A part that only gains edges keeps its solver, with the witness and the no-goods.
	if old, ok := d.Tightens.(*plainPart); ok && old.written != nil {
		if tightened, ok := p.(*plainPart); ok {
			tightened.written = old.written.Narrowed(d.Source.Problem, d.Added, &tightened.meter)
		}
	}
	if force {
		return p, nil
	}
	p.Prepare(d.Wake)
	if len(onlyIn(p.givenUp(), d.Conceded)) == 0 {
		return p, nil
	}
	switch conflict, verdict := p.newConflict(); verdict {
	case search.Infeasible:
		return nil, &InfeasibleError{Conflict: *p.Shared().Context(d.Catalog).Conflict(conflict, verdict)}
	case search.Undecided:
		return nil, fmt.Errorf("%w: no schedule was found under the amendment", ErrUndecided)
	default:
		return p, nil
	}
}

func (p *plainPart) Learn(stp.Node) {}

func (p *plainPart) Decide(step part.Step) {
	p.Prepare(step.Now)
	announceViolations(p, step)
	p.fire()
}

func (p *plainPart) Finish(step part.Step) {
	p.plainState.Finish(step)
	p.returnSolver()
}

// Prepare propagates the new facts and the time. It leaves the part's space with a remaining
// schedule, by a repair if it must.
func (p *plainPart) Prepare(now plans.Time) {
	p.moveTo(now)
	p.refill()
	hint := p.Witness()
	if p.written == nil {
		p.openSpace(hint)
	} else {
		onlyNarrowed := p.written.MoveTo(p.At)
		// No repair has become cheaper, so one that still works is still the best.
		if onlyNarrowed && p.repaired != nil && p.News == part.NoNews {
			p.repaired.Space.MoveTo(p.At)
			if hasSchedule(p.repaired.Space) {
				return
			}
		}
	}
	if hasSchedule(p.written) {
		p.repaired = nil
		return
	}
	p.refill()
	p.repaired = new(repair.Find(p.written.Problem, p.At, hint, &p.meter))
}

func (s *plainState) moveTo(now plans.Time) {
	if now > s.Wake {
		s.News = part.Surprise
	}
	s.At.Now = now
}

// hasSchedule reports whether any labeling of a space has one.
func hasSchedule(space *dtp.Space) bool {
	space.Unconfine()
	return space.Solve() == search.Feasible
}

// fire makes facts of the events that the policy takes now, and sets the next wake.
func (p *plainPart) fire() {
	space, now := p.space(), p.At.Now
	p.Fired = p.Fired[:0]
	p.refill()
	floors := p.chooser.choose(space, p.At, p.TakeNews())
	p.refill()
	p.Wake = now
	for p.Wake <= now {
		before := len(p.Fired)
		p.Fired = space.Fire(p.Fired, floors)
		for _, n := range p.Fired[before:] {
			p.At.Facts[n] = now
		}
		if len(p.Fired) > before {
			floors = p.chooser.choose(space, p.At, part.NoNews)
		}
		p.Wake = space.NextFiring(floors)
		if p.Wake == plans.Forever && p.chooser.release(space) {
			p.Wake = now
		}
	}
	if len(space.Awaited()) > 0 {
		p.watchOverdue()
	}
}

// space returns the space that the part is dispatched by.
func (p *plainPart) space() *dtp.Space {
	if p.repaired != nil {
		return p.repaired.Space
	}
	return p.written
}

func (p *plainPart) Witness() stp.Schedule {
	if p.written == nil {
		return p.Hint
	}
	return p.space().Witness()
}

func (p *plainPart) refill() { p.meter.Left = p.Settings.Budget }
