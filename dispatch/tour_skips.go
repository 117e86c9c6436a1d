package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// pastSkips adapts a problem to stops that were reported done before their
// service was ordered. That order is moot, but every event fires once. So it
// waits for nothing but the stop's go, and the next go waits for it: the truck's
// latest order is then always the one to follow.
func (r *router) pastSkips(problem *dtp.Problem, facts stp.Schedule) *dtp.Problem {
	var moot []stp.Node
	var ties dtp.Disjunct
	for _, t := range r.trucks {
		for place, stop := range t.route.Order {
			nodes := t.Stops[stop]
			if facts.Known(nodes.Begin) || !facts.Known(nodes.Done) {
				continue
			}
			moot, ties = append(moot, nodes.Begin), append(ties, dtp.Limit{Edge: stp.Edge{From: nodes.Go, To: nodes.Begin}})
			if place+1 < len(t.route.Order) {
				ties = append(ties, dtp.Limit{Edge: stp.Edge{From: nodes.Begin, To: t.Stops[t.route.Order[place+1]].Go}})
			}
		}
	}
	if moot == nil {
		return problem
	}
	problem = problem.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		return c.Without(func(l dtp.Limit) bool { return slices.Contains(moot, l.To) })
	})
	problem.Constraints = append(problem.Constraints, dtp.Constraint{Index: dtp.Unlisted, Expectation: true, Disjuncts: []dtp.Disjunct{ties}})
	return problem
}

// publishMoot writes the records of a part's moot orders, so that they come
// before the one that counts.
func (m *Machine) publishMoot(p *part) {
	if p.router == nil || len(p.fired) < 2 {
		return
	}
	for _, t := range p.router.trucks {
		for _, stop := range t.route.Order {
			if nodes := t.Stops[stop]; p.at.Facts.Known(nodes.Done) {
				m.publish(p, nodes.Go)
				m.publish(p, nodes.Begin)
			}
		}
	}
}
