package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// mostPaired is the most uses for which a resource is written out as a choice for each pair. With more, the pairs
// cost more than they prune.
const mostPaired = 32

// translateResource puts a resource in terms of nodes. It leaves out the uses of events that are in no part.
func (d Directory) translateResource(c plans.Constraint, index plans.ConstraintIndex) Constraint {
	r := &stp.Resource{Capacity: c.Resource.Capacity}
	var orders Disjunct
	for _, u := range c.Resource.Uses {
		if !d.Has(u.From) || !d.Has(u.To) {
			continue
		}
		use := stp.Use{From: d[u.From].Node, To: d[u.To].Node, Lasts: u.Lasts, Amount: max(1, u.Amount)}
		r.Uses = append(r.Uses, use)
		if use.From != use.To && use.From != stp.Origin {
			orders = append(orders, Limit{Edge: stp.Edge{From: use.From, To: use.To}})
		}
	}
	if stp.TotalAmount(r.Uses) <= r.Capacity {
		r = nil
	}
	return Constraint{Index: index, Priority: c.Priority, Disjuncts: []Disjunct{orders}, Resource: r}
}

// appendResource appends a plan's resource, unless it constrains nothing.
func (d Directory) appendResource(constraints []Constraint, c plans.Constraint, index plans.ConstraintIndex) []Constraint {
	if own := d.translateResource(c, index); own.Resource != nil || len(own.Disjuncts[0]) > 0 {
		return append(constraints, own)
	}
	return constraints
}

// appendPaired appends a constraint. A small resource of capacity 1 becomes a choice of order for each pair of its
// uses, since those have labelings that can be listed.
func appendPaired(constraints []Constraint, c Constraint) []Constraint {
	r := c.Resource
	if r == nil || r.Capacity > 1 || len(r.Uses) > mostPaired {
		return append(constraints, c)
	}
	c.Resource = nil
	if len(c.Disjuncts[0]) > 0 {
		constraints = append(constraints, c)
	}
	c.Pair = true
	for i, a := range r.Uses {
		for _, b := range r.Uses[i+1:] {
			c.Disjuncts = []Disjunct{{{Edge: a.Before(b)}}, {{Edge: b.Before(a)}}}
			constraints = append(constraints, c)
		}
	}
	return constraints
}

// HasResources reports whether the problem has a resource that is not written out as
// pairs. Its labelings cannot be listed then.
func (p *Problem) HasResources() bool {
	return slices.ContainsFunc(p.Constraints, func(c Constraint) bool { return c.Resource != nil })
}

// Nodes yields both ends of each limit and use, the origin included.
func (c *Constraint) Nodes(yield func(stp.Node) bool) {
	for _, d := range c.Disjuncts {
		for _, l := range d {
			if !yield(l.From) || !yield(l.To) {
				return
			}
		}
	}
	if c.Resource != nil {
		for _, u := range c.Resource.Uses {
			if !yield(u.From) || !yield(u.To) {
				return
			}
		}
	}
}

// Binding returns limits that a schedule meets and that imply the constraint: those of a disjunct, and the
// precedences of a resource.
func (c *Constraint) Binding(times stp.Schedule) Disjunct {
	limits := slices.Clip(c.Disjuncts[max(0, c.Met(times))])
	for _, e := range c.Resource.AppendPrecedences(nil, times) {
		limits = append(limits, Limit{Edge: e})
	}
	return limits
}

// ViolatedByFacts reports whether the facts break the constraint, whatever else happens.
func (c *Constraint) ViolatedByFacts(facts stp.Schedule) bool {
	alive := func(d Disjunct) bool { return d.KnownShortfall(facts) == 0 }
	return !slices.ContainsFunc(c.Disjuncts, alive) || c.Resource.ForcedOverload(facts, 0) > 0
}

// RequireResource makes the resource of a constraint hold, if it has one. The
// constraint's limits must be required too.
func (e *Encoder) RequireResource(c Constraint) {
	if c.Resource != nil {
		e.Solver.AddResource(search.True, c.Resource)
	}
}

// Selector returns a literal that implies a constraint. Its negation implies nothing.
func (e *Encoder) Selector(c Constraint) search.Lit {
	if c.Resource == nil {
		return e.SelectorOfAny(c.Disjuncts)
	}
	if !e.simplify(c.Disjuncts[0]) {
		return search.False
	}
	guard := e.Solver.NewBool()
	e.Solver.Attach(guard, e.open...)
	e.Solver.AddResource(guard, c.Resource)
	return guard
}

func (s *Space) encodeResources(e *Encoder) {
	for i := range s.Problem.Constraints {
		if c := &s.Problem.Constraints[i]; c.Resource != nil {
			e.RequireResource(*c)
			s.resources = append(s.resources, c.Resource)
		}
	}
}

// HasResources is [Problem.HasResources] in constant time.
func (s *Space) HasResources() bool { return len(s.resources) > 0 }
