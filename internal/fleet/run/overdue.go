package run

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// An overdue report is checked after firstCheck, and then whenever it has become twice as
// overdue, up to lastCheck.
const firstCheck, lastCheck = 15 * plans.Second, 366 * 24 * plans.Hour

// nextCheck returns when to look again for a report that was due at some time.
func nextCheck(due, now plans.Time) plans.Time {
	if now-due > lastCheck {
		return plans.Forever
	}
	return max(due+firstCheck, now+now-due)
}

// watchOverdue prepares the warnings that are due. It returns the next instant at which the
// part must decide again if no report comes.
func (p *Part) watchOverdue(evaluation *itinerary.Evaluation) (wake plans.Time) {
	awaited := p.day.Awaited()
	p.warnedOf = slices.DeleteFunc(p.warnedOf, func(name plans.EventName) bool {
		return !slices.ContainsFunc(awaited, func(n stp.Node) bool { return p.Source.Problem.Events[n].Name == name })
	})
	wake = plans.Forever
	for truck := range p.drivers {
		d := &p.drivers[truck]
		d.check = min(p.watchTruck(evaluation, truck), p.watchPauses(truck))
		wake = min(wake, d.check)
	}
	for _, n := range awaited {
		if p.day.Locate(n).Truck != itinerary.NoTruck {
			continue
		}
		wake = min(wake, p.watchReport(evaluation, n))
		if evaluation.Repaired {
			wake = min(wake, nextCheck(p.LastNews, p.At.Now))
		}
	}
	if evaluation.Linked() && len(awaited) > 0 {
		wake = min(wake, p.justAfter(evaluation, evaluation.Deadline()))
		wake = min(wake, p.watchQueues(evaluation, awaited))
		if next := evaluation.NextLoss(p.timingBudget()); !next.Open() {
			wake = min(wake, max(next, p.At.Now)+1)
		}
	}
	return wake
}

// watchTruck returns when to check on a truck's next report.
func (p *Part) watchTruck(evaluation *itinerary.Evaluation, truck int) (check plans.Time) {
	t, d := &p.day.Trucks[truck], &p.drivers[truck]
	if !t.Awaited() {
		return plans.Forever
	}
	if !evaluation.Shows(truck) {
		return d.check
	}
	check = nextCheck(t.Due(), p.At.Now)
	if !d.notice.open {
		check = min(check, p.watchReport(evaluation, p.day.Head(truck)))
	}
	// An evaluation that leaves out some of the truck's links cannot put off a check that those called for.
	if d.check > p.At.Now && !evaluation.ShowsAll(truck) {
		check = min(check, d.check)
	}
	return check
}

// watchReport prepares a warning about one report if that is due, and returns when to check on it again.
func (p *Part) watchReport(evaluation *itinerary.Evaluation, n stp.Node) (wake plans.Time) {
	lead := p.Settings.WarnLead
	wake = p.justAfter(evaluation, evaluation.Latest(n))
	if lead == 0 || evaluation.Repaired || p.hasWarnedOf(n) {
		return wake
	}
	if deadline := evaluation.LatestReport(n); deadline-lead <= p.At.Now {
		p.warn(deadline, n)
	} else if !deadline.Open() {
		wake = min(wake, deadline-lead)
	}
	return wake
}

// watchQueues prepares the warnings that a resource calls for, and returns when the next
// may be due. If the resource has several places, any one of several reports may do.
func (p *Part) watchQueues(evaluation *itinerary.Evaluation, awaited []stp.Node) (wake plans.Time) {
	lead := p.Settings.WarnLead
	if lead == 0 || evaluation.Repaired {
		return plans.Forever
	}
	needs, next := evaluation.NeededReports(awaited, p.At.Now+lead, p.timingBudget())
	for _, need := range needs {
		p.warn(need.By, need.Reports...)
	}
	if next.Open() {
		return plans.Forever
	}
	return next - lead
}

// warn prepares a warning that one of some reports is needed, unless each has had one.
func (p *Part) warn(deadline plans.Time, reports ...stp.Node) {
	before := len(p.warnedOf)
	for _, n := range reports {
		if !p.hasWarnedOf(n) {
			p.warnedOf = append(p.warnedOf, p.Source.Problem.Events[n].Name)
		}
	}
	if len(p.warnedOf) > before {
		p.warnings = append(p.warnings, explain.Warning{Deadline: deadline, Due: reports})
	}
}

func (p *Part) hasWarnedOf(n stp.Node) bool {
	return slices.Contains(p.warnedOf, p.Source.Problem.Events[n].Name)
}

// justAfter returns the instant after the latest time that some report can have. A repair
// expects an overdue report at once, so that would wake the part every millisecond.
func (p *Part) justAfter(evaluation *itinerary.Evaluation, latest plans.Time) plans.Time {
	if latest.Open() || latest <= p.At.Now && evaluation.Repaired {
		return plans.Forever
	}
	return max(latest, p.At.Now) + 1
}
