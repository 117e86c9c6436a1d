// Package repair deals with a problem that has no remaining schedule: it explains why, and finds the least that
// must be given up for the run to go on.
//
// It keeps no state between calls. A repair takes a problem through these forms, each with the same events and with
// its constraints in the same positions:
//
//	written   as the caller has it
//	pruned    without the limits that facts have violated for good; if it has a schedule, it is the repair
//	loose     without the limits that the best schedule violates
//	tight     with those limits back, each moved by just as much as it is violated
//
// The best schedule meets the tight form, and every schedule of the tight form meets the loose one. Expectations
// that are given up do not come back. No form changes a fact, or puts a pending event before now.
package repair

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Repair is a problem made feasible again.
type Repair struct {
	// Space is that of the tight form: each deadline that is given up is moved as little as possible. It has a witness.
	Space *dtp.Space
	// GivenUp is sorted by index, and leaves expectations out.
	GivenUp []Concession
	// Loose is the problem without those deadlines at all, or nil if none was moved. It shows what else is at stake
	// while a report stays overdue.
	Loose *dtp.Problem
	// Final is set if all that is given up lies in the past. While Space has a schedule, no further fact can then
	// call for another repair.
	Final bool
}

// Find repairs a problem at a moment, starting from the picks of hint, which may be nil. It drops what the facts
// have violated, and then minimises in this order: the precedences given up, the deadlines given up at each
// priority from the highest down, the expectations given up, and the total overrun. If the meter runs out it
// returns the best repair so far; there always is one.
func Find(p *dtp.Problem, m dtp.Moment, hint stp.Schedule, meter *search.Meter) Repair {
	written := p
	p, givenUp := dropViolated(p, m)
	if len(givenUp) > 0 {
		space := dtp.NewSpace(p, m, meter)
		space.Hint(hint)
		if space.Solve() == search.Feasible {
			return Repair{Space: space, GivenUp: sorted(givenUp), Final: onlyPastIsViolated(written, m.Facts)}
		}
	}
	// All reports of this instant have arrived, so the others come at least 1 ms later. Without that, a tight
	// repair would expect one now and leave no event live.
	best := optimise(p, Setting{Moment: m, ReportLead: 1}, hint, meter)
	loose := p.Rewrite(func(i int, c dtp.Constraint) dtp.Constraint { return drop(c, m.Facts, best.violations[i].severity) })
	tight := loose.Rewrite(func(i int, c dtp.Constraint) dtp.Constraint {
		b := best.violations[i]
		if b.severity == kept || c.Expectation {
			return c
		}
		givenUp = append(givenUp, Concession{c.Index, b.by})
		return loosen(p.Constraints[i], m.Facts, b.severity, b.by)
	})
	space := dtp.NewSpace(tight, m, meter)
	space.SetWitness(best.times)
	return Repair{Space: space, GivenUp: sorted(givenUp), Loose: loose}
}

// onlyPastIsViolated reports whether each constraint that the facts violate has no pending event.
func onlyPastIsViolated(p *dtp.Problem, facts stp.Schedule) bool {
	for i := range p.Constraints {
		if c := &p.Constraints[i]; !c.Expectation && (c.Resource != nil || c.ViolatedByFacts(facts)) {
			for n := range c.Nodes {
				if !facts.Known(n) {
					return false
				}
			}
		}
	}
	return true
}

// Setting is what a search assumes beside the constraints.
type Setting struct {
	dtp.Moment
	// ReportLead is how long after now the pending reports come at the earliest.
	ReportLead plans.Time
	// Also lists further bounds on events.
	Also []search.Lit
}

// encoder returns a new encoder with the setting asserted.
func (s Setting) encoder(p *dtp.Problem, meter *search.Meter) *dtp.Encoder {
	e := dtp.NewEncoder(s.Moment, meter)
	for n, t := range s.soonest(p) {
		e.Solver.Assert(search.AtLeast(stp.Node(n), t))
	}
	e.Solver.Impose(s.Also...)
	return e
}

// soonest returns the schedule that has every pending event as early as the setting allows.
func (s Setting) soonest(p *dtp.Problem) stp.Schedule {
	times := slices.Clone(s.Facts)
	for n, t := range times {
		if t == stp.Pending {
			times[n] = s.Now
			if p.Events[n].Observed {
				times[n] += s.ReportLead
			}
		}
	}
	return times
}

// Concession is a constraint that will not be met.
type Concession struct {
	Index plans.ConstraintIndex
	// By is how far its nearest disjunct is from holding.
	By plans.Time
}

// dropViolated returns the problem without the limits that can no longer be met: the expected ones that the moment
// contradicts, and those that facts alone have violated in a constraint with no other disjunct left. It also
// returns what that concedes.
func dropViolated(p *dtp.Problem, m dtp.Moment) (*dtp.Problem, []Concession) {
	var conceded []Concession
	// Rewrite appends to conceded, so it must have run before the return statement reads that.
	rest := p.Rewrite(func(_ int, c dtp.Constraint) dtp.Constraint {
		if c.Resource != nil {
			c, conceded = dropViolatedResource(c, m, conceded)
			return c
		}
		least := plans.Forever
		for _, d := range c.Disjuncts {
			least = min(least, d.KnownShortfall(m.Facts))
			if least == 0 {
				return m.WithoutContradicted(c)
			}
		}
		if !c.Expectation {
			conceded = append(conceded, Concession{c.Index, least})
		}
		return m.WithoutContradicted(c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }))
	})
	return rest, conceded
}

// Merge joins two sorted lists of concessions into a new one. Of two for one constraint it keeps the larger. It is
// quickest if the second list is short.
func Merge(many, few []Concession) []Concession {
	merged := make([]Concession, 0, len(many)+len(few))
	for _, c := range few {
		i, both := slices.BinarySearchFunc(many, c, func(a, b Concession) int { return cmp.Compare(a.Index, b.Index) })
		merged = append(merged, many[:i]...)
		many = many[i:]
		if both {
			c.By = max(c.By, many[0].By)
			many = many[1:]
		}
		merged = append(merged, c)
	}
	return append(merged, many...)
}

// sorted returns concessions by index, with only the largest for each constraint.
func sorted(concessions []Concession) []Concession {
	slices.SortFunc(concessions, func(a, b Concession) int {
		return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(b.By, a.By))
	})
	return slices.CompactFunc(concessions, func(a, b Concession) bool { return a.Index == b.Index })
}

// dropViolatedResource is dropViolated for one constraint with a resource.
func dropViolatedResource(c dtp.Constraint, m dtp.Moment, conceded []Concession) (dtp.Constraint, []Concession) {
	by := max(c.Resource.ForcedOverload(m.Facts, m.Now), c.Disjuncts[0].KnownShortfall(m.Facts))
	if by == 0 {
		return c, conceded
	}
	c.Resource = c.Resource.Remaining(m.Facts)
	return c.Without(func(l dtp.Limit) bool { return m.Facts.KnownShortfall(l.Edge) > 0 }), append(conceded, Concession{c.Index, by})
}
