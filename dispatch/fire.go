package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// fire makes facts of the enabled events that are live and that the policy takes now. It sets the wake to when the
// next one goes live.
func (p *loop) fire() {
	space, now := p.space(), p.At.Now
	p.Fired = p.Fired[:0]
	p.enabled = space.Enable(p.enabled[:0])
	p.refill()
	floors := p.chooser.choose(space, p.At, p.TakeNews())
	p.refill()
	p.Wake = now
	for p.Wake <= now {
		before := len(p.Fired)
		p.Fired = space.Fire(p.Fired, p.enabled, floors)
		for _, n := range p.Fired[before:] {
			p.At.Facts[n] = now
		}
		if len(p.Fired) > before {
			p.enabled = space.Enable(p.enabled[:0])
			floors = p.chooser.choose(space, p.At, part.NoNews)
		}
		p.Wake = space.NextFiring(p.enabled, floors)
		if p.Wake == plans.Forever && p.chooser.release(space) {
			p.Wake = now
		}
	}
	if len(space.Awaited()) > 0 {
		p.watchOverdue()
	}
	p.noteSearches(space)
	p.noteSearches(p.written)
}
