package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// Learn has nothing to do, since the next decision propagates all new facts at once.
func (p *loop) Learn(stp.Node) {}

// propagate carries the new facts and the time through the shared network. It reports whether they have only taken
// schedules away. A late report, a correction or a duration outside its range can also bring some back.
func (p *loop) propagate(now plans.Time) (onlyNarrowed bool) {
	p.moveTo(now)
	p.refill()
	if p.written == nil {
		p.openSpace()
		return false
	}
	return p.written.MoveTo(p.At)
}

func (s *plainState) moveTo(now plans.Time) {
	if now > s.Wake {
		s.News = part.Surprise
	}
	s.At.Now = now
}
