package run

import (
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// snapshot implements [part.Snapshot] for a part with tours.
type snapshot struct {
	facts stp.Schedule
	// live is a copy of the part in its run, or nil for a plan that is not running.
	live *Part
}

// Outset returns the snapshot of a part with tours at time zero.
func Outset(source *form.Part) part.Snapshot {
	return snapshot{facts: source.Problem.InitialMoment().Facts}
}

// Snapshot implements [part.Part].
func (p *Part) Snapshot() part.Snapshot {
	live := p.clone()
	return snapshot{live.At.Facts, live}
}

func (s snapshot) Facts() stp.Schedule { return s.facts }

func (s snapshot) Suppose(facts stp.Schedule) part.Snapshot { return snapshot{facts, s.live} }

func (s snapshot) Resume(source *form.Part, settings part.Settings, now plans.Time) part.Part {
	return s.resume(source, settings, now)
}

// resume returns a part of the caller's own whose trucks have followed the snapshot's facts.
func (s snapshot) resume(source *form.Part, settings part.Settings, now plans.Time) (p *Part) {
	if s.live != nil {
		p = s.live.clone()
		p.Source = source
	} else {
		p = NewPart(part.NewState(source, settings))
	}
	for n, at := range s.facts {
		if p.At.Facts[n] != at {
			p.At.Facts[n] = at
			p.Implied[n] = false
			p.noteNews(stp.Node(n))
		}
	}
	p.At.Now = now
	p.Wake = now
	p.catchUp(now)
	return p
}
