package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// UseStretches makes each chain among the parts, however short, move on by a
// stride of its own, and returns how many there are. Zero makes every part decide
// as a whole. Call it before the first step.
func (m *Machine) UseStretches(stride int) (chains int) {
	*m = *newMachine(m.set.Form, m.options, func(state part.State) part.Part {
		if p := newChainPart(state, stride); p != nil && stride > 0 {
			chains++
			return p
		}
		return newLoop(state)
	})
	m.fleet = run.NewFleet(&m.set, run.History{}, buildPlain)
	return chains
}

// LoopState is what the loop of a plan's only part holds after a step.
type LoopState struct {
	// Enabled is its list, and Proved those of it for which its labelings, or else a search, have a schedule.
	Enabled, Proved []plans.EventName
	// Survivors is the branch of Tree that it has left.
	Tree      labelset.Set
	Survivors labelset.Branch
}

// Loop returns the state of the first part's loop, unless that runs under a repair.
func (m *Machine) Loop() (state LoopState, asWritten bool) {
	p := m.set.Parts[0].(*loop)
	space := dtp.NewRevisableSpace(p.Source.Problem, p.At, &search.Meter{Left: search.Unlimited})
	space.UseAnalysis(&p.Source.Analysis)
	space.Prune(p.survivors)
	if p.repaired != nil || space.Solve() != search.Feasible {
		return state, p.repaired == nil
	}
	windows, _ := space.Windows()
	proved, _ := space.Enabled(plans.Forever, windows)
	for _, n := range p.enabled {
		state.Enabled = append(state.Enabled, p.Source.Problem.Events[n].Name)
		if slices.Contains(proved, n) {
			state.Proved = append(state.Proved, p.Source.Problem.Events[n].Name)
		}
	}
	state.Tree, state.Survivors = p.Source.Labelings, p.survivors.Branch
	return state, true
}
