package dispatch

import (
	"sync/atomic"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
)

// memory holds the surviving labelings of one part of a run, with the windows and the
// examples that go with them. Each question prunes them further. A late report goes
// back to the compiled ones, and so revives what has died since.
//
// It is written after a step's records are out, and no step reads it.
type memory struct{ latest atomic.Pointer[recollection] }

type recollection struct {
	problem *dtp.Problem
	known   *dtp.Knowledge
}

// of returns what is remembered of a problem, or nil.
func (m *memory) of(problem *dtp.Problem) *dtp.Knowledge {
	if m == nil {
		return nil
	}
	if r := m.latest.Load(); r != nil && r.problem == problem {
		return r.known
	}
	return nil
}

func (m *memory) keep(study *dtp.Study) {
	if m == nil {
		return
	}
	known := study.Knowledge()
	if old := m.latest.Load(); old == nil || old.known.Now() <= known.Now() {
		m.latest.CompareAndSwap(old, &recollection{study.Problem, known})
	}
}
