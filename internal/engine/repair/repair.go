package repair

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Repair is a problem made feasible again.
type Repair struct {
	// Space is that of the tight form: each deadline that is given up is moved as little as possible. It has a
	// witness.
	Space *dtp.Space
	// GivenUp is sorted by index, and leaves expectations out.
	GivenUp []Concession
	// Loose is the problem without those deadlines at all, or nil if none was moved. It shows what else is at stake
	// while a report stays overdue.
	Loose *dtp.Problem
}

// Find repairs a problem at a moment, starting from the picks of hint, which may be nil. It drops what the facts
// have violated, and then minimises in this order: the precedences given up, the deadlines given up at each
// priority from the highest down, the expectations given up, and the total overrun. If the meter runs out it
// returns the best repair so far; there always is one.
func Find(p *dtp.Problem, m dtp.Moment, hint stp.Schedule, meter *search.Meter) Repair {
	p, givenUp := forgive(p, m)
	if len(givenUp) > 0 {
		space := dtp.NewSpace(p, m, meter)
		if space.Hint(hint); space.Solve() == search.Feasible {
			return Repair{Space: space, GivenUp: sorted(givenUp)}
		}
	}
	// All reports of this instant have arrived, so the others come at least 1 ms later. Without that, a tight
	// repair would expect one now and leave no event live.
	best := optimise(p, Setting{Moment: m, ReportLead: 1}, hint, meter)
	loose := p.Rewrite(func(i int, c dtp.Constraint) dtp.Constraint { return drop(c, m.Facts, best.breaches[i].grade) })
	tight := loose.Rewrite(func(i int, c dtp.Constraint) dtp.Constraint {
		b := best.breaches[i]
		if b.grade == kept || c.Expectation {
			return c
		}
		givenUp = append(givenUp, Concession{c.Index, b.by})
		return extend(p.Constraints[i], m.Facts, b.grade, b.by)
	})
	space := dtp.NewSpace(tight, m, meter)
	space.Adopt(best.times)
	return Repair{Space: space, GivenUp: sorted(givenUp), Loose: loose}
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
			if times[n] = s.Now; p.Events[n].Observed {
				times[n] += s.ReportLead
			}
		}
	}
	return times
}
