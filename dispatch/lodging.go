package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// lodging is how a light part holds its space: only for the length of a step. A solver is
// most of a run's memory, and a small one is built in the time that it would take to fetch
// it into the caches again.
type lodging struct {
	light, borrowed bool
	// lastWitness is the memory of the hint between steps.
	lastWitness stp.Schedule
}

// isLight reports whether a problem is small, and spends its day waiting for reports.
func isLight(problem *dtp.Problem) bool {
	const fewConstraints, fewPicks = 4 * longChain, 64
	return len(problem.Events) <= longChain && len(problem.Constraints) <= fewConstraints && problem.Picks() <= fewPicks && !problem.Shares() &&
		slices.ContainsFunc(problem.Events, func(e dtp.Event) bool { return e.Observed })
}

func (p *part) openSpace() {
	if p.borrowed = p.light; p.borrowed {
		p.written = dtp.BorrowRevisableSpace(p.source.Problem, p.at, &p.meter)
	} else {
		p.written = dtp.NewRevisableSpace(p.source.Problem, p.at, &p.meter)
	}
}

// vacate lets go of the space of a light part after a step, unless a repair stands.
func (p *part) vacate() {
	if !p.light || p.written == nil || p.repaired != nil {
		return
	}
	p.lastWitness = append(p.lastWitness[:0], p.written.Witness()...)
	if p.hint = p.lastWitness; p.borrowed {
		p.written.Recycle()
	}
	p.written, p.borrowed = nil, false
}
