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
	c, now, lead := p.convoy, p.at.Now, p.options.WarnLead
	wake = plans.Forever
	// A repair expects what is overdue this instant, and is outdated the next.
	expires := func(latest plans.Time) {
		if !latest.Open() && (latest > now || !outlook.Repaired) {
			wake = min(wake, max(latest, now)+1)
		}
	}
	awaited, warned := c.board.Awaited(), c.warned
	c.warned = nil
	for _, n := range awaited {
		name := p.source.Problem.Events[n].Name
		if slices.Contains(warned, name) {
			c.warned = append(c.warned, name)
		}
		if truck := c.board.Spot(n).Truck; truck != itinerary.NoTruck {
			if wake = min(wake, nextLook(c.board.Trucks[truck].Due(), now)); c.drivers[truck].notice.open {
				continue
			}
		} else if outlook.Repaired {
			wake = min(wake, nextLook(p.lastNews, now))
		}
		expires(outlook.Latest(n))
		if lead == 0 || outlook.Repaired || slices.Contains(warned, name) {
			continue
		}
		switch deadline := outlook.Needed(n); {
		case deadline.Open():
		case deadline-lead > now:
			wake = min(wake, deadline-lead)
		default:
			c.warned, c.warnings = append(c.warned, name), append(c.warnings, warning{deadline, []stp.Node{n}})
		}
	}
	if outlook.Linked() && len(awaited) > 0 {
		expires(outlook.Deadline())
	}
	return wake
}

func (m *Machine) warnTrucks(p *part) {
	for _, about := range p.convoy.warnings {
		m.emit(m.tourWords(p).warning(about))
	}
	p.convoy.warnings = nil
}
