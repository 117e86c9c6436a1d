package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// Fire returns the events that the engine finds live now. If there are none, it
// returns when one next is, unless a report comes first. With slack, orders wait
// as [Outlook.WithSlack] has them. It uses the outlook up.
func (o *Outlook) Fire(slack bool) (fired []stp.Node, next plans.Time) {
	c := o.chart
	floors, elsewhere := make(dtp.Floors, len(c.nodes)), plans.Forever
	for i := range c.Trucks {
		switch t := &c.Trucks[i]; {
		case t.Finished() || t.Awaited():
		case !o.ShowsAll(i):
			elsewhere = min(elsewhere, o.Time(c.Head(i)))
		case slack:
			floors[c.local[c.Head(i)]] = o.putOff(i, t.Head, o.Tables[i])
		}
	}
	times := slices.Clone(o.space.Witness())
	own := o.space.Fire(nil, floors)
	if len(own) == 0 {
		own = o.ready(times, floors)
	}
	if len(own) > 0 {
		for _, n := range own {
			fired = append(fired, c.nodes[n])
		}
		return fired, c.Now
	}
	next = min(elsewhere, o.space.NextFiring(floors))
	for n, at := range times {
		if at = max(at, floors[n]); at > c.Now && c.next(stp.Node(n)) {
			next = min(next, at)
		}
	}
	return nil, max(next, c.Now+1)
}

// next reports whether a node is an order that no step of its truck comes before.
func (c *chart) next(own stp.Node) bool {
	spot := c.spots[c.nodes[own]]
	if c.facts.Known(own) || c.events[own].Observed {
		return false
	}
	return spot.Truck == NoTruck || !fleet.IsReport(spot.Step) && c.Head(int(spot.Truck)) == c.nodes[own]
}

// ready returns the orders that a schedule has now, and that wait for no report.
// The engine wants every report to come after a live event. With stops that take
// no time and no slack, another truck's report may be due this very instant.
func (o *Outlook) ready(times stp.Schedule, floors dtp.Floors) (ready []stp.Node) {
	c := o.chart
	var waiting []bool
	for n, at := range times {
		if at == c.Now && floors[n] <= c.Now && c.next(stp.Node(n)) {
			if waiting == nil {
				waiting = o.waiting(times, floors)
			}
			if !waiting[n] && o.hasRoom(stp.Node(n), ready) {
				ready = append(ready, stp.Node(n))
			}
		}
	}
	return ready
}

// waiting marks the nodes that must follow a report that they do not set off, or
// an order that is put off.
func (o *Outlook) waiting(times stp.Schedule, floors dtp.Floors) []bool {
	c, problem := o.chart, o.space.Problem
	waiting := make([]bool, len(times))
	for changed := true; changed; {
		changed = false
		for i := range problem.Constraints {
			link := &problem.Constraints[i]
			for _, l := range link.Binding(times) {
				if l.Gap < 0 || l.Deadline && link.Expectation || waiting[l.To] || c.facts.Known(l.From) || o.space.SetsOff(l.To, l.From) {
					continue
				}
				if c.events[l.From].Observed || waiting[l.From] || floors[l.From] > c.Now {
					waiting[l.To], changed = true, true
				}
			}
		}
	}
	return waiting
}
