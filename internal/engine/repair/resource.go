package repair

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// relaxed returns what is left of a resource, which may be nil, at a grade. It has
// no deadline. Overtaken, it lets the uses that have begun overlap, and no others.
func relaxed(r *stp.Resource, facts stp.Schedule, upTo grade) *stp.Resource {
	switch {
	case upTo < overtaken:
		return r
	case upTo == overtaken:
		return r.Ahead(facts)
	}
	return nil
}

// withOverload adds to the breach of a resource's limits that of its capacity.
func (b breach) withOverload(r *stp.Resource, facts, times stp.Schedule) breach {
	if over := r.Overload(times); over > 0 {
		b.grade, b.by = max(b.grade, overtaken), max(b.by, over)
	}
	if b.grade == overtaken && r.Ahead(facts).Overload(times) > 0 {
		b.grade = abandoned
	}
	return b
}

// mustWait reports whether a constraint orders two uses of which one has not begun.
// That one can wait, so the other has not overtaken it.
func mustWait(c *dtp.Constraint, facts stp.Schedule) bool {
	for i := 0; c.Pair && i < len(c.Disjuncts); i++ {
		for _, l := range c.Disjuncts[i] {
			if !facts.Known(l.To) {
				return true
			}
		}
	}
	return false
}

// forgiveResource is forgive for one constraint with a resource.
func forgiveResource(c dtp.Constraint, m dtp.Moment, forgiven []Concession) (dtp.Constraint, []Concession) {
	by := c.Resource.Forced(m.Facts, m.Now)
	for _, l := range c.Disjuncts[0] {
		by = max(by, m.Facts.KnownShortfall(l.Edge))
	}
	if by == 0 {
		return c, forgiven
	}
	c.Resource = c.Resource.Ahead(m.Facts)
	return c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }), append(forgiven, Concession{c.Index, by})
}

// joinPairs makes one suspect of the pairs of each resource, since a conflict
// cites a resource whole, and must have nothing to spare beside it.
func (x *explainer) joinPairs() {
	joined := x.suspects[:0]
	for _, s := range x.suspects {
		if len(joined) == 0 || !s.Pair || joined[len(joined)-1].Index != s.Index {
			joined = append(joined, s)
			continue
		}
		whole := &joined[len(joined)-1]
		if len(whole.pairs) == 0 {
			first := whole.met
			whole.met = x.Solver.NewSwitch()
			x.imply(whole.met, first)
		}
		whole.pairs = append(whole.pairs, s.Constraint)
		x.imply(whole.met, s.met)
	}
	x.suspects = joined
}

func (x *explainer) imply(cause, effect search.Lit) { x.Solver.AddClause(cause.Not(), effect) }
