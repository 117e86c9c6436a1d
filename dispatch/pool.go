package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// pooling lets a small part hold a solver only for the length of a decision. A solver is
// most of a run's memory, and building a small one is about as quick as bringing an old one
// back into the processor's caches.
type pooling struct {
	// pooled is set if the part works that way, and borrowed while it has a solver of the pool.
	pooled, borrowed bool
	// lastWitness is the memory of the hint between decisions.
	lastWitness stp.Schedule
}

// borrowsSolver reports whether a problem is small, and spends its day waiting for reports.
func borrowsSolver(problem *dtp.Problem) bool {
	const fewEvents, fewConstraints, fewPicks = 64, 256, 64
	return len(problem.Events) <= fewEvents && len(problem.Constraints) <= fewConstraints && problem.CountPicks() <= fewPicks &&
		!problem.HasResources() && slices.ContainsFunc(problem.Events, func(e dtp.Event) bool { return e.Observed })
}

func (p *loop) openSpace() {
	p.borrowed = p.pooled
	if p.borrowed {
		p.written = dtp.BorrowRevisableSpace(p.Source.Problem, p.At, &p.meter)
	} else {
		p.written = dtp.NewRevisableSpace(p.Source.Problem, p.At, &p.meter)
	}
	p.written.Hint(p.Hint)
	p.written.UseAnalysis(&p.Source.Analysis)
}

// returnSolver lets go of the space after a decision, and keeps its witness. A part under repair keeps both.
func (p *loop) returnSolver() {
	if !p.pooled || p.written == nil || p.repaired != nil {
		return
	}
	p.lastWitness = append(p.lastWitness[:0], p.written.Witness()...)
	p.Hint = p.lastWitness
	if p.borrowed {
		p.written.ReturnToPool()
	}
	p.written = nil
	p.borrowed = false
}
