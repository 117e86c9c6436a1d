package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/part"
)

// prune drops the labelings that have died, and reports whether any is left. One that is gives the witness.
func (p *loop) prune() bool {
	if p.News == part.Surprise {
		// The labelings that died for want of this news may be alive after all.
		p.survivors = dtp.Survivors{}
	}
	p.survivors = p.written.Prune(p.survivors)
	return hasSchedule(p.written)
}

// hasSchedule reports whether any labeling of a space has one.
func hasSchedule(space *dtp.Space) bool {
	space.Unconfine()
	return space.Solve() == search.Feasible
}
