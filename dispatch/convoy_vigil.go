package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// An overdue report is looked at again after firstLook, and then whenever it has
// become twice as overdue, up to lastLook.
const firstLook, lastLook = 15 * plans.Second, 366 * 24 * plans.Hour

// nextLook returns when to look again at a report that was due at some time.
func nextLook(due, now plans.Time) plans.Time {
	if now-due > lastLook {
		return plans.Forever
	}
	return max(due+firstLook, now+now-due)
}

// watchTours prepares the warnings that are due, and returns the next instant at
// which silence matters.
func (p *part) watchTours(outlook *itinerary.Outlook) (wake plans.Time) {
	c, awaited := p.convoy, p.convoy.board.Awaited()
	wake = plans.Forever
	c.warned = slices.DeleteFunc(c.warned, func(name plans.EventName) bool {
		return !slices.ContainsFunc(awaited, func(n stp.Node) bool { return p.source.Problem.Events[n].Name == name })
	})
	for i := range c.drivers {
		t, d := &c.board.Trucks[i], &c.drivers[i]
		switch {
		case !t.Awaited():
			d.look = plans.Forever
		case outlook.Shows(i):
			look := nextLook(t.Due(), p.at.Now)
			if !d.notice.open {
				look = min(look, p.watchReport(outlook, c.board.Head(i)))
			}
			// The outlook of a truck at its rim leaves out links that may be tighter.
			if d.look > p.at.Now && !outlook.ShowsAll(i) {
				look = min(look, d.look)
			}
			d.look = look
		}
		d.look = min(d.look, c.watchPauses(i))
		wake = min(wake, d.look)
	}
	for _, n := range awaited {
		if c.board.Spot(n).Truck != itinerary.NoTruck {
			continue
		}
		if wake = min(wake, p.watchReport(outlook, n)); outlook.Repaired {
			wake = min(wake, nextLook(p.lastNews, p.at.Now))
		}
	}
	if outlook.Linked() && len(awaited) > 0 {
		wake = min(wake, p.outlives(outlook, outlook.Deadline()), p.watchQueues(outlook, awaited))
		if next := outlook.NextLoss(itinerary.TimingBudget(int64(p.options.Budget))); !next.Open() {
			wake = min(wake, max(next, p.at.Now)+1)
		}
	}
	return wake
}

// watchQueues prepares the warnings that a resource calls for, and returns when
// to think of them again. With several places, one of several reports may do.
func (p *part) watchQueues(outlook *itinerary.Outlook, awaited []stp.Node) (wake plans.Time) {
	c, lead := p.convoy, p.options.WarnLead
	if lead == 0 || outlook.Repaired {
		return plans.Forever
	}
	needs, next := outlook.Needs(awaited, p.at.Now+lead, itinerary.TimingBudget(int64(p.options.Budget)))
	for _, need := range needs {
		told := len(c.warned)
		for _, n := range need.Reports {
			if name := p.source.Problem.Events[n].Name; !slices.Contains(c.warned, name) {
				c.warned = append(c.warned, name)
			}
		}
		if len(c.warned) > told {
			c.warnings = append(c.warnings, warning{deadline: need.By, due: need.Reports})
		}
	}
	if next.Open() {
		return plans.Forever
	}
	return next - lead
}

// outlives returns the instant after the latest time of some report. A repair
// expects what is overdue this instant, and would be outdated at each.
func (p *part) outlives(outlook *itinerary.Outlook, latest plans.Time) plans.Time {
	if latest.Open() || latest <= p.at.Now && outlook.Repaired {
		return plans.Forever
	}
	return max(latest, p.at.Now) + 1
}

// watchReport prepares a warning if one is due, and returns when to think of the report again.
func (p *part) watchReport(outlook *itinerary.Outlook, n stp.Node) (wake plans.Time) {
	c, lead, name := p.convoy, p.options.WarnLead, p.source.Problem.Events[n].Name
	wake = p.outlives(outlook, outlook.Latest(n))
	if lead == 0 || outlook.Repaired || slices.Contains(c.warned, name) {
		return wake
	}
	deadline := outlook.Needed(n)
	if deadline-lead <= p.at.Now {
		c.warned, c.warnings = append(c.warned, name), append(c.warnings, warning{deadline: deadline, due: []stp.Node{n}})
	} else if !deadline.Open() {
		wake = min(wake, deadline-lead)
	}
	return wake
}

func (m *Machine) warnTrucks(p *part) {
	for _, about := range p.convoy.warnings {
		m.emit(m.tourWords(p).warning(about))
	}
	p.convoy.warnings = nil
}
