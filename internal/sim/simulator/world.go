package simulator

import (
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// world is one day on a simulated clock.
type world struct {
	*replay.Script
	machine *dispatch.Machine
	day     Day
	// changes are those still to come.
	changes []Change
}

func newWorld(machine *dispatch.Machine, day Day) *world {
	return &world{replay.NewVaried(machine, day.Takes), machine, day, day.Changes}
}

func (w *world) Next() plans.Time {
	if len(w.changes) == 0 {
		return w.Script.Next()
	}
	return min(w.Script.Next(), w.changes[0].At)
}

// Take gives a change a step of its own, after the reports of its instant: a truck
// that is removed has made those.
func (w *world) Take(now plans.Time) dispatch.Input {
	in := w.Script.Take(now)
	for i := range in.Reports {
		in.Reports[i].Outcome = w.day.outcome(w.machine.Catalog().Compact(), in.Reports[i].Event)
	}
	if len(in.Reports) == 0 && len(w.changes) > 0 && w.changes[0].At <= now {
		in.Amendment, w.changes = &w.changes[0].Amendment, w.changes[1:]
	}
	return in
}

// Forgives lets the day go on without an order that is turned down. The score counts it as unserved.
func (w *world) Forgives(refused *plans.Amendment) bool { return !refused.IsFact() }
