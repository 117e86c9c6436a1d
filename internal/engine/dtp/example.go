package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// example is one labeling at a moment. Each of its events can take every time within its
// bounds. A few examples prove all the windows, and most outlive a step.
type example struct {
	bounds []plans.Interval
	// edges are those that the bounds do not guarantee.
	edges []stp.Edge
}

// narrow carries the bounds along the edges, and reports whether a schedule remains.
func (x *example) narrow(steps *int64) bool {
	bounds := x.bounds
	for moved := true; moved; {
		moved = false
		for i := range x.edges {
			e := &x.edges[i]
			if to, earliest := &bounds[e.To], bounds[e.From].Min+e.Gap; earliest > to.Min {
				if to.Min, moved = earliest, true; earliest > to.Max {
					return false
				}
			}
		}
		slices.Reverse(x.edges)
		*steps -= int64(len(x.edges))
	}
	for moved := true; moved; {
		moved = false
		for i := range x.edges {
			e := &x.edges[i]
			if from, latest := &bounds[e.From], bounds[e.To].Max; latest-e.Gap < from.Max && latest < plans.Forever {
				from.Max, moved = latest-e.Gap, true
			}
		}
		slices.Reverse(x.edges)
		*steps -= int64(len(x.edges))
	}
	x.edges = slices.DeleteFunc(x.edges, func(e stp.Edge) bool {
		return bounds[e.From].Max < plans.Forever && bounds[e.From].Max+e.Gap <= bounds[e.To].Min
	})
	return true
}

// firstLimit returns how long all of some events can be put off.
func (x *example) firstLimit(events []stp.Node) plans.Time {
	limit := plans.Forever
	for _, n := range events {
		limit = min(limit, x.bounds[n].Max)
	}
	return limit
}

// exemplifier makes examples at one moment.
type exemplifier struct {
	*Space
	// shared are the edges of every labeling, and open the choices in which they differ.
	shared []stp.Edge
	open   []choice
	// scratch is the memory of the next example.
	scratch example
}

func (s *Space) newExemplifier() *exemplifier {
	x := &exemplifier{Space: s, shared: s.solver.AppendEdges(nil)}
	for _, c := range s.choices {
		if s.unmade(c) {
			x.open = append(x.open, c)
		}
	}
	s.meter.Left -= int64(len(s.choices))
	return x
}

// fromSolution pops back from a solution, and returns its labeling free of what was
// assumed. The example is valid until the next.
func (x *exemplifier) fromSolution() *example {
	edges := append(x.scratch.edges[:0], x.shared...)
	for _, c := range x.open {
		edges = x.Problem.Constraints[c.position].Disjuncts[slices.IndexFunc(c.picks, x.solver.Holds)].AppendEdges(edges)
	}
	if x.Shares() {
		edges = append(edges, x.lanes(x.solution())...)
	}
	x.solver.PopTo(momentLevel)
	x.scratch.edges, x.scratch.bounds = edges, x.scratch.bounds[:0]
	for n := range x.witness {
		x.scratch.bounds = append(x.scratch.bounds, x.Bounds(stp.Node(n)))
	}
	x.scratch.narrow(&x.meter.Left)
	return &x.scratch
}

// fromEarlier returns an example of an earlier moment as it is now, or nil if it has died.
func (x *exemplifier) fromEarlier(old *example) *example {
	x.scratch.bounds = x.scratch.bounds[:0]
	for n, was := range old.bounds {
		now := x.Bounds(stp.Node(n))
		if now.Min, now.Max = max(now.Min, was.Min), min(now.Max, was.Max); now.Min > now.Max {
			return nil
		}
		x.scratch.bounds = append(x.scratch.bounds, now)
	}
	if x.scratch.edges = append(x.scratch.edges[:0], old.edges...); !x.scratch.narrow(&x.meter.Left) {
		return nil
	}
	return &x.scratch
}

// keep adds an example to the space's, unless they would take too much memory.
func (s *Space) keep(x *example) {
	const mostExamples, mostItems = 64, 1 << 14
	if kept := len(s.examples); kept < mostExamples && (kept+1)*(len(x.bounds)+len(x.edges)) <= mostItems {
		s.examples = append(s.examples, example{slices.Clone(x.bounds), slices.Clone(x.edges)})
	}
}
