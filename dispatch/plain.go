package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// plainState is what a loop and a chainPart both keep.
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
	return newLoop(state)
}

// buildPlain implements [run.BuildPlain].
func buildPlain(d part.Draft, force bool) (part.Part, error) {
	p := newPlain(d.State)
	// A part that only gains edges keeps its solver, with the witness and the no-goods.
	if old, ok := d.Tightens.(*loop); ok && old.written != nil {
		if tightened, ok := p.(*loop); ok {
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
