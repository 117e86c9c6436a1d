// Package brute draws problems so small that a test of the engine can try every
// schedule of them.
package brute

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// Time draws one from least to most.
func Time(t *rapid.T, label string, least, most int) plans.Time {
	return plans.Time(least + plangen.Uniform(t, label, most-least))
}

// Edge draws one with a small gap between two of so many nodes.
func Edge(t *rapid.T, nodes int) stp.Edge {
	from := plangen.Uniform(t, "from", nodes-1)
	to := (from + 1 + plangen.Uniform(t, "to", nodes-2)) % nodes
	return stp.Edge{From: stp.Node(from), To: stp.Node(to), Gap: Time(t, "gap", -4, 2)}
}

// Problem draws one with up to so many constraints, whose disjuncts come from draw.
func Problem(t *rapid.T, nodes, constraints int, draw func() dtp.Disjunct) *dtp.Problem {
	p := &dtp.Problem{Events: make([]dtp.Event, nodes)}
	for i := range 1 + plangen.Uniform(t, "constraints", constraints-1) {
		c := dtp.Constraint{Index: plans.ConstraintIndex(i), Priority: plangen.Uniform(t, "priority", 1)}
		for range 1 + plangen.Uniform(t, "disjuncts", 1) {
			c.Disjuncts = append(c.Disjuncts, draw())
		}
		p.Constraints = append(p.Constraints, c)
	}
	return p
}

// Schedules returns all that agree with a moment and end by the horizon.
func Schedules(m dtp.Moment, horizon plans.Time) []stp.Schedule {
	all := []stp.Schedule{slices.Clone(m.Facts)}
	for n, fact := range m.Facts {
		if fact != stp.Pending {
			continue
		}
		var longer []stp.Schedule
		for _, times := range all {
			for times[n] = m.Now; times[n] <= horizon; times[n]++ {
				longer = append(longer, slices.Clone(times))
			}
		}
		all = longer
	}
	return all
}

// Remaining returns those of the [Schedules] that meet a problem.
func Remaining(p *dtp.Problem, m dtp.Moment, horizon plans.Time) []stp.Schedule {
	return slices.DeleteFunc(Schedules(m, horizon), func(times stp.Schedule) bool { return !p.Meets(times) })
}
