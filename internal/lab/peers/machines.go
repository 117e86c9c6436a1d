package peers

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// task keeps a machine busy for some time from an event on.
type task struct {
	begins plans.EventName
	takes  plans.Time
}

// findMachines returns sets of tasks that pairwise exclude each other, and the
// constraints that those sets do not stand for. It shares no code with the engine.
func findMachines(constraints []plans.Constraint) (machines [][]task, others []plans.Constraint) {
	var pairs [][2]task
	rivals := map[task][]task{}
	for _, c := range constraints {
		pair, ok := exclusion(c)
		if !ok {
			others = append(others, c)
			continue
		}
		pairs = append(pairs, pair)
		rivals[pair[0]], rivals[pair[1]] = append(rivals[pair[0]], pair[1]), append(rivals[pair[1]], pair[0])
	}
	for _, pair := range pairs {
		if slices.ContainsFunc(machines, func(m []task) bool { return slices.Contains(m, pair[0]) && slices.Contains(m, pair[1]) }) {
			continue
		}
		machine := pair[:]
		for _, rival := range rivals[pair[0]] {
			if !slices.ContainsFunc(machine, func(t task) bool { return !slices.Contains(rivals[rival], t) }) {
				machine = append(machine, rival)
			}
		}
		machines = append(machines, machine)
	}
	return machines, others
}

// exclusion reads a constraint as "one task ends before the other begins".
func exclusion(c plans.Constraint) (pair [2]task, ok bool) {
	if len(c.Any) != 2 || len(c.Any[0]) != 1 || len(c.Any[1]) != 1 {
		return pair, false
	}
	a, b := c.Any[0][0], c.Any[1][0]
	mirrored := a.From == b.To && a.To == b.From && a.From != a.To
	return [2]task{{a.From, a.Min}, {b.From, b.Min}}, mirrored && a.Max.Open() && b.Max.Open() && min(a.Min, b.Min) > 0
}
