package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
)

// UseFrontiers makes each chain among the parts, however short, move on by a
// stride of its own, and returns how many there are. Zero makes every part decide
// as a whole. Call it before the first step.
func (m *Machine) UseFrontiers(stride int) (chains int) {
	*m = *newMachine(m.set.Form, m.options, func(state part.State) part.Part {
		if p := newChainPart(state, stride); p != nil && stride > 0 {
			chains++
			return p
		}
		return newPlainPart(state)
	})
	m.fleet = run.NewFleet(&m.set, run.History{}, buildPlain)
	return chains
}
