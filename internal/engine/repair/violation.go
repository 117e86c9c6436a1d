package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// severity says how bad it is to give up a limit. Each includes the ones before it.
type severity uint8

const (
	kept severity = iota
	// late gives up deadlines.
	late
	// overtaken also gives up precedences whose later event has already taken place, so that an event that is never
	// reported cannot stall a run for ever.
	overtaken
	// abandoned gives up anything. Only a plan that contradicts itself needs it.
	abandoned
	// impossible is the severity of a firm limit, which is never given up.
	impossible
)

func severityOf(c *dtp.Constraint, l dtp.Limit, facts stp.Schedule) severity {
	switch {
	case c.Firm:
		return impossible
	case l.Deadline:
		return late
	case facts.Known(l.To) && !mustWait(c, facts):
		return overtaken
	}
	return abandoned
}

// violation says how badly a schedule violates a constraint.
type violation struct {
	// The least severity at which some disjunct holds, the nearest such disjunct, and by how much it is missed.
	severity severity
	disjunct int
	by       plans.Time
}

func violationOf(c dtp.Constraint, facts, times stp.Schedule) violation {
	best := violation{severity: impossible + 1}
	for i, d := range c.Disjuncts {
		b := violation{disjunct: i}
		for _, l := range d {
			if short := times.Shortfall(l.Edge); short > 0 {
				b.severity = max(b.severity, severityOf(&c, l, facts))
				b.by = max(b.by, short)
			}
		}
		if b.severity < best.severity || b.severity == best.severity && b.by < best.by {
			best = b
		}
	}
	return best.withOverload(c.Resource, facts, times)
}

// drop returns c without its limits up to a severity.
func drop(c dtp.Constraint, facts stp.Schedule, upTo severity) dtp.Constraint {
	c.Resource = relaxed(c.Resource, facts, upTo)
	return c.Without(func(l dtp.Limit) bool { return severityOf(&c, l, facts) <= upTo })
}

// loosen returns c with its limits up to a severity loosened by some time.
func loosen(c dtp.Constraint, facts stp.Schedule, upTo severity, by plans.Time) dtp.Constraint {
	c.Disjuncts = slices.Clone(c.Disjuncts)
	c.Resource = relaxed(c.Resource, facts, upTo)
	for i, d := range c.Disjuncts {
		d = slices.Clone(d)
		for k, l := range d {
			if severityOf(&c, l, facts) <= upTo {
				d[k].Gap -= by
			}
		}
		c.Disjuncts[i] = d
	}
	return c
}

// relaxed returns what is left of a resource, which may be nil, once limits up to a severity are given up. A
// resource has no deadlines. At overtaken, only the uses that have begun may overlap.
func relaxed(r *stp.Resource, facts stp.Schedule, upTo severity) *stp.Resource {
	switch {
	case upTo < overtaken:
		return r
	case upTo == overtaken:
		return r.Remaining(facts)
	}
	return nil
}

// withOverload adds the overload of a resource to the violation of its limits.
func (b violation) withOverload(r *stp.Resource, facts, times stp.Schedule) violation {
	if over := r.Overload(times); over > 0 {
		b.severity, b.by = max(b.severity, overtaken), max(b.by, over)
	}
	if b.severity == overtaken && r.Remaining(facts).Overload(times) > 0 {
		b.severity = abandoned
	}
	return b
}

// mustWait reports whether c orders two uses of a resource of which one has not begun. That one can still wait, so
// the other has not overtaken it.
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
