package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// watchOverdue brings the wake forward to the next instant at which the part must decide
// again if no report comes.
func (p *loop) watchOverdue() {
	p.refill()
	if p.Wake == plans.Forever {
		p.Wake = p.nextCheck()
	}
	if p.Settings.WarnLead > 0 {
		p.Wake = min(p.Wake, p.prepareWarning())
	}
}

// deadlineOf returns how long some events can be put off. After a report outside its range, the stored labelings may
// give too early a time. That costs only a needless wake, so the search is asked only if the time is no later than urgent.
func deadlineOf(space *dtp.Space, events []stp.Node, urgent plans.Time) (deadline plans.Time) {
	space.AmongStored(func() { deadline, _ = space.Deadline(events) })
	if deadline <= urgent && space.MayMissLabelings() {
		deadline, _ = space.Deadline(events)
	}
	return deadline
}

// expiry returns the first instant at which a space may have no schedule left.
func (p *loop) expiry(space *dtp.Space) plans.Time {
	return min(deadlineOf(space, space.Pending(), p.At.Now)+1, plans.Forever)
}

// nextCheck returns when to look again at a part that has nothing to fire.
//
// A repair that waits for an overdue report is outdated a millisecond later.
// Repairing that often would tell nothing new, so the part sleeps until another
// constraint comes under threat or another event could fire. In case a different
// repair has become the cheaper one, it also looks again at doubling intervals.
func (p *loop) nextCheck() plans.Time {
	expires := p.expiry(p.space())
	if p.repaired == nil || p.repaired.Loose == nil || expires == plans.Forever {
		return expires
	}
	loose := p.space().BorrowLooser(p.repaired.Loose)
	defer loose.ReturnToPool()
	wake := p.expiry(loose)
	if loose.Blocked() && !p.unblockedBeyond {
		return max(wake, expires)
	}
	// The repair has just declined to fire whatever is live in the loose problem now.
	declined := make(dtp.Floors, len(p.At.Facts))
	for _, n := range loose.Pending() {
		if loose.Live(n) {
			declined[n] = plans.Forever
		}
	}
	// With the budget spent, that list may lack an event, which would then wake the part every millisecond.
	if next := loose.NextFiring(loose.Pending(), declined); next > expires || !p.meter.Spent() {
		wake = min(wake, next)
	}
	if silence := p.At.Now - p.LastNews; silence < plans.MaxTime {
		wake = min(wake, p.At.Now+max(silence, plans.Second))
	}
	return max(wake, expires)
}

// prepareWarning prepares one if it is due. Otherwise it returns when it may be.
func (p *loop) prepareWarning() plans.Time {
	lead, space := p.Settings.WarnLead, p.space()
	if space.WitnessedDeadline(space.Awaited())-lead >= p.Wake {
		return p.Wake
	}
	deadline := deadlineOf(space, space.Awaited(), -plans.Forever)
	// A duration that runs over, or a deadline that is lost already, is no reason
	// to warn. Leaving them out takes a new space, so it is put off until it matters.
	if deadline-lead <= p.At.Now {
		problem := space.Problem
		if p.repaired != nil && p.repaired.Loose != nil {
			problem = p.repaired.Loose
		}
		if patient := problem.WithoutExpectedMaxima(); patient != space.Problem {
			space = space.BorrowLooser(patient)
			defer space.ReturnToPool()
			defer p.noteSearches(space)
		}
		deadline = deadlineOf(space, space.Awaited(), p.At.Now+lead)
	}
	switch {
	case deadline == plans.Forever:
		return plans.Forever
	case deadline-lead > p.At.Now:
		return deadline - lead
	case deadline != p.Warned:
		p.refill()
		due, _ := space.Due(space.Awaited(), deadline)
		p.Warned = deadline
		p.warning = &explain.Warning{Deadline: deadline, Due: due}
		if len(due) > 1 {
			// This search only serves the message, so it gets a space that no decision uses.
			apart := dtp.NewSpace(space.Problem, p.At, &search.Meter{Left: p.Settings.Budget})
			apart.SetWitness(p.Witness())
			p.warning.Needed = apart.DueSets(apart.Awaited(), deadline)
		}
	}
	return plans.Forever
}

func (s *plainState) Finish(step part.Step) {
	if s.warning == nil {
		return
	}
	context := s.Context(step.Catalog)
	if s.agentOf != step.Catalog {
		s.agent = context.Agent()
		s.agentOf = step.Catalog
	}
	step.Log.Add(context.Warning(*s.warning, s.agent))
	s.warning = nil
}
