package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// grade says how bad it is to give up a limit.
type grade uint8

const (
	kept grade = iota
	// late gives up deadlines.
	late
	// overtaken also gives up orderings whose later event has taken place. One
	// that is never reported must not stall a run for ever.
	overtaken
	// abandoned gives up anything. Only a plan that contradicts itself needs it.
	abandoned
	// impossible is the grade of what is firm.
	impossible
)

func gradeOf(c *dtp.Constraint, l dtp.Limit, facts stp.Schedule) grade {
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

// breach is how a schedule stands to a constraint.
type breach struct {
	// grade is the lowest at which some disjunct holds, and by how far the
	// nearest such disjunct is from holding in full.
	grade    grade
	disjunct int
	by       plans.Time
}

func measure(c dtp.Constraint, facts, times stp.Schedule) breach {
	best := breach{grade: impossible + 1}
	for i, d := range c.Disjuncts {
		b := breach{disjunct: i}
		for _, l := range d {
			if short := times.Shortfall(l.Edge); short > 0 {
				b.grade, b.by = max(b.grade, gradeOf(&c, l, facts)), max(b.by, short)
			}
		}
		if b.grade < best.grade || b.grade == best.grade && b.by < best.by {
			best = b
		}
	}
	return best.withOverload(c.Resource, facts, times)
}

// drop returns c without its limits up to a grade.
func drop(c dtp.Constraint, facts stp.Schedule, upTo grade) dtp.Constraint {
	c.Resource = relaxed(c.Resource, facts, upTo)
	return c.Without(func(l dtp.Limit) bool { return gradeOf(&c, l, facts) <= upTo })
}

// extend returns c with its limits up to a grade looser by some time.
func extend(c dtp.Constraint, facts stp.Schedule, upTo grade, by plans.Time) dtp.Constraint {
	c.Disjuncts, c.Resource = slices.Clone(c.Disjuncts), relaxed(c.Resource, facts, upTo)
	for i, d := range c.Disjuncts {
		d = slices.Clone(d)
		for k, l := range d {
			if gradeOf(&c, l, facts) <= upTo {
				d[k].Gap -= by
			}
		}
		c.Disjuncts[i] = d
	}
	return c
}
