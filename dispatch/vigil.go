package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// vigil is what a part remembers while it waits for reports.
type vigil struct {
	// lastNews is when the last report came in.
	lastNews plans.Time
	// warned is the deadline of the last warning, and warning one not yet sent.
	warned  plans.Time
	warning *warning
	// agent is who gets the warnings, once looked up. A long part can have many.
	agent *plans.Agent
}

// warning says that one of some events must be reported by a deadline.
type warning struct {
	deadline plans.Time
	due      []stp.Node
	// needed holds sets of those events, each of which needs one report. It only
	// goes into words: a resumed run compares due with what was recorded.
	needed [][]stp.Node
}

func (w *warning) renumber(node func(stp.Node) stp.Node) {
	for _, nodes := range append([][]stp.Node{w.due}, w.needed...) {
		for i, n := range nodes {
			nodes[i] = node(n)
		}
	}
}

func (m *Machine) sendWarning(p *part) {
	if p.agent == nil {
		p.agent = new(m.words(p).agent())
	}
	m.emit(m.words(p).warning(*p.warning, *p.agent))
	p.warning = nil
}

// keepVigil brings the wake forward to the next instant at which silence matters.
func (p *part) keepVigil() {
	p.refill()
	if p.wake == plans.Forever {
		p.wake = p.expiry()
	}
	if p.options.WarnLead > 0 {
		p.wake = min(p.wake, p.warn())
	}
}

// outlives returns the first instant at which a space may have no schedule left.
func outlives(space *dtp.Space) plans.Time {
	deadline, _ := space.Deadline(space.Pending())
	return min(deadline+1, plans.Forever)
}

// expiry returns when to look again at a part that has nothing to fire.
//
// A repair that waits for an overdue report is outdated a millisecond later.
// Repairing that often would tell nothing new, so the part sleeps until another
// constraint comes under threat or another event could fire. In case a different
// repair has become the cheaper one, it also looks again at doubling intervals.
func (p *part) expiry() plans.Time {
	expires := outlives(p.space())
	if p.repaired == nil || p.repaired.Loose == nil || expires == plans.Forever {
		return expires
	}
	loose := p.spaceOf(p.repaired.Loose)
	wake := outlives(loose)
	if p.unblocked || !loose.Blocked() {
		// What is live in the loose problem now, the repair has just refused.
		refused := make(dtp.Floors, len(p.at.Facts))
		for _, n := range loose.Pending() {
			if loose.Live(n) {
				refused[n] = plans.Forever
			}
		}
		// Out of budget, a refused event may have been overlooked, and would wake the part every millisecond.
		if next := loose.NextFiring(refused); next > expires || !p.meter.Spent() {
			wake = min(wake, next)
		}
		if silence := p.at.Now - p.lastNews; silence < plans.MaxTime {
			wake = min(wake, p.at.Now+max(silence, plans.Second))
		}
	}
	return max(wake, expires)
}

// spaceOf returns the space of a problem that is looser than the one in force.
func (p *part) spaceOf(looser *dtp.Problem) *dtp.Space {
	space := dtp.NewSpace(looser, p.at, &p.meter)
	space.Adopt(p.witness())
	return space
}

// warn prepares a warning if one is due, and returns when to think of it again.
func (p *part) warn() plans.Time {
	lead, space := p.options.WarnLead, p.space()
	deadline, _ := space.Deadline(space.Awaited())
	// A duration that runs over, or a deadline that is lost already, is no reason
	// to warn. Leaving them out takes a new space, so it is put off until it matters.
	if deadline-lead <= p.at.Now {
		problem := space.Problem
		if p.repaired != nil && p.repaired.Loose != nil {
			problem = p.repaired.Loose
		}
		if patient := problem.Patient(); patient != space.Problem {
			space = p.spaceOf(patient)
			deadline, _ = space.Deadline(space.Awaited())
		}
	}
	switch {
	case deadline == plans.Forever:
		return plans.Forever
	case deadline-lead > p.at.Now:
		return deadline - lead
	case deadline != p.warned:
		p.refill()
		due, _ := space.Due(space.Awaited(), deadline)
		p.warned, p.warning = deadline, &warning{deadline: deadline, due: due}
		if len(due) > 1 {
			// A space of its own keeps the words from swaying later searches.
			apart := dtp.NewSpace(space.Problem, p.at, &search.Meter{Left: int64(p.options.Budget)})
			apart.Adopt(p.witness())
			p.warning.needed = apart.Needed(apart.Awaited(), deadline)
		}
	}
	return plans.Forever
}
