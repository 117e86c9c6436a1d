package dispatch

import (
	"sync/atomic"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
)

// memory holds the surviving labelings of one part of a run, with the windows and the
// examples that go with them. Each question prunes them further. A late report goes
// back to the first that were listed, and so revives what has died since.
//
// It is written after a step's records are out, and no step reads it.
type memory struct {
	// finished is set if the compile was cut short, and a question has listed the rest.
	latest, finished atomic.Pointer[recollection]
}

type recollection struct {
	problem *dtp.Problem
	known   *dtp.Analysis
}

// of returns what is remembered of a problem, the latest first. Either may be nil.
func (m *memory) of(problem *dtp.Problem) (latest, finished *dtp.Analysis) {
	if m == nil {
		return nil, nil
	}
	return m.latest.Load().of(problem), m.finished.Load().of(problem)
}

func (r *recollection) of(problem *dtp.Problem) *dtp.Analysis {
	if r == nil || r.problem != problem {
		return nil
	}
	return r.known
}

func (m *memory) keep(study *dtp.Analyser, source *form.Part) {
	if m == nil {
		return
	}
	own := &recollection{study.Problem, study.Analysis()}
	if old := m.latest.Load(); old == nil || old.known.Now() <= own.known.Now() {
		m.latest.CompareAndSwap(old, own)
	}
	if study.Listed() && study.Problem == source.Problem && !source.Labelings.Complete() {
		m.finished.CompareAndSwap(nil, own)
	}
}
