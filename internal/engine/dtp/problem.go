// Package dtp splits a plan into independent disjunctive temporal problems (DTPs), and answers questions about one of
// them: whether it has a schedule, when its events are live, which times they can take, and which labelings it has.
//
// A choice is a constraint with several disjuncts, a pick is one disjunct of a choice, and a labeling has one pick
// for each choice. A [Space] answers by search. The [Analyser] puts a cache, the [Analysis], in front of that.
package dtp

import (
	"slices"
	"sync/atomic"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Problem is a set of events and the constraints on them. It is immutable.
type Problem struct {
	// Events are indexed by node and in plan order. The first is the origin.
	Events      []Event
	Constraints []Constraint

	cachedNetwork       atomic.Pointer[plainNetwork]
	cachedWithoutMaxima atomic.Pointer[Problem]
}

// Event is what the search needs to know of a plan's event.
type Event struct {
	Name plans.EventName
	// Index is the event's place in the plan.
	Index    int
	Observed bool
	// Trigger is the event from which this one's after range counts, or the origin.
	Trigger stp.Node
}

// Unlisted is the index of a constraint that the plan does not list, such as that of an after range.
const Unlisted plans.ConstraintIndex = -1

// Constraint holds if one of its disjuncts does, and its resource if it has one.
type Constraint struct {
	Index    plans.ConstraintIndex
	Priority int
	// Expectation marks an assumption about the world, such as how long a drive takes, rather than a demand.
	Expectation bool
	// Firm marks what no repair may give up, such as the order of a truck's stops.
	Firm bool
	// Pair marks the choice of order between two uses of a resource. All such pairs have the resource's index.
	Pair      bool
	Disjuncts []Disjunct
	// Resource may be nil. If it is not, the only disjunct keeps each use's To from coming before its From.
	Resource *stp.Resource
}

// Disjunct holds if all its limits do.
type Disjunct []Limit

// Limit is the minimum or the maximum of a plan's bound.
type Limit struct {
	stp.Edge
	// Deadline is set if the limit is meant to say how late From may be, rather than that To must wait for From.
	Deadline bool
}

// Plain reports whether the constraint leaves no choice.
func (c *Constraint) Plain() bool { return len(c.Disjuncts) == 1 }

// Met returns the first disjunct that a schedule meets, or -1.
func (c *Constraint) Met(times stp.Schedule) int {
	return slices.IndexFunc(c.Disjuncts, func(d Disjunct) bool { return d.Met(times) })
}

// Met reports whether a schedule meets every limit.
func (d Disjunct) Met(times stp.Schedule) bool {
	return !slices.ContainsFunc(d, func(l Limit) bool { return times.Shortfall(l.Edge) > 0 })
}

// KnownShortfall returns the most by which two facts violate a limit, or zero.
func (d Disjunct) KnownShortfall(facts stp.Schedule) (worst plans.Time) {
	for _, l := range d {
		worst = max(worst, facts.KnownShortfall(l.Edge))
	}
	return worst
}

// AppendEdges appends the edges of the limits.
func (d Disjunct) AppendEdges(edges []stp.Edge) []stp.Edge {
	for _, l := range d {
		edges = append(edges, l.Edge)
	}
	return edges
}

// Without returns the constraint less the limits for which drop is true.
func (c Constraint) Without(drop func(Limit) bool) Constraint {
	if !slices.ContainsFunc(c.Disjuncts, func(d Disjunct) bool { return slices.ContainsFunc(d, drop) }) {
		return c
	}
	c.Disjuncts = slices.Clone(c.Disjuncts)
	for i, d := range c.Disjuncts {
		c.Disjuncts[i] = slices.DeleteFunc(slices.Clone(d), drop)
	}
	return c
}

// Rewrite returns the problem with each constraint replaced by what edit makes of it.
func (p *Problem) Rewrite(edit func(position int, c Constraint) Constraint) *Problem {
	edited := &Problem{Events: p.Events, Constraints: make([]Constraint, len(p.Constraints))}
	for i, c := range p.Constraints {
		edited.Constraints[i] = edit(i, c)
	}
	return edited
}

// Filter returns the problem with only the constraints for which keep is true.
func (p *Problem) Filter(keep func(Constraint) bool) *Problem {
	kept := slices.DeleteFunc(slices.Clone(p.Constraints), func(c Constraint) bool { return !keep(c) })
	return &Problem{Events: p.Events, Constraints: kept}
}

// WithoutExpectedMaxima returns the problem without the maxima of its expectations, so that any report may come late. With no
// expectations it returns p itself.
func (p *Problem) WithoutExpectedMaxima() *Problem {
	if known := p.cachedWithoutMaxima.Load(); known != nil {
		return known
	}
	without := p
	if slices.ContainsFunc(p.Constraints, func(c Constraint) bool { return c.Expectation }) {
		without = p.Rewrite(func(_ int, c Constraint) Constraint {
			return c.Without(func(l Limit) bool { return c.Expectation && l.Deadline })
		})
	}
	p.cachedWithoutMaxima.Store(without)
	return without
}

// Meets reports whether a schedule meets every constraint.
func (p *Problem) Meets(times stp.Schedule) bool {
	return len(times) == len(p.Events) && times[stp.Origin] == 0 && slices.Min(times) >= 0 &&
		!slices.ContainsFunc(p.Constraints, func(c Constraint) bool { return c.Met(times) < 0 || c.Resource.Overload(times) > 0 })
}
