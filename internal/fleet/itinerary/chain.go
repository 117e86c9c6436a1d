package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// leg is an order still to be answered, and its report.
type leg struct {
	stop  int
	takes plans.Time
	order plans.Step
	shown bool
	// pause marks a leg that stands for a pause. It is never shown.
	pause bool
}

// chain writes one truck's route into an encoding.
//
// Only some legs are shown to the engine. A stretch between them becomes one edge, as
// long as the timetable has it: its drives are timed at their expected departures. A
// wait for a window within it is covered by the timetable's times as lower bounds. That
// is exact for a stop with one window, so one with several is shown if it lies between
// two linked events.
type chain struct {
	*encoding
	truck *fleet.Truck
	tour  *Tour
	table fleet.Timetable
	legs  []leg
	// last is the latest event shown, soonest its time in the table, and since the
	// time taken after it.
	last           stp.Node
	soonest, since plans.Time
}

func (enc *encoding) addTruck(truck int, shown detail, bestEffort bool) {
	c := chain{encoding: enc, truck: &enc.Trucks[truck], tour: &enc.Tours[truck], table: enc.tables[truck]}
	t := c.truck
	if t.Finished() {
		return
	}
	routed := len(t.Order)
	if shown >= anyOrder && t.Movable() {
		routed = t.Reached
	}
	c.listLegs(routed, shown == whole || shown == anyOrderWhole)
	for _, l := range c.legs {
		c.addLeg(l)
	}
	head, expected := enc.Head(truck), c.table.Visits[t.Order[t.Head.Rank]][t.Head.Step]
	if t.Awaited() && !bestEffort && !enc.mayOverrun && t.Due() >= enc.Now {
		enc.edges = append(enc.edges, stp.Edge{From: enc.local[head], Gap: -expected})
	}
	if t.Awaited() && bestEffort && t.Due() > enc.Now {
		enc.expectAtResource(head, expected)
	}
	if bestEffort && t.Pausing() {
		enc.events[enc.local[head]].Observed = true // it waits for the report that ends the pause
	}
	for _, priority := range route.PrioritiesOf(t.Tour).With(0) {
		c.addDeadlines(priority, routed == len(t.Order))
	}
	if routed < len(t.Order) {
		c.addInAnyOrder(shown == anyOrderWhole)
	}
}

// listLegs lists the legs up to a rank, and picks those to show.
func (c *chain) listLegs(routed int, every bool) {
	t := c.truck
	c.legs = make([]leg, 0, 2*max(0, routed-t.Head.Rank)) // the head lies past the pauses that are next
	first, last := 2*len(t.Order), -1                     // the first and the last leg with a linked event
	var pauses []int
	for rank, from := t.Head.Rank, t.From(t.Head.Rank); rank < routed; rank++ {
		stop := t.Order[rank]
		if t.Stop(rank).Anywhere {
			pauses = append(pauses, stop)
			continue
		}
		visit := &c.table.Visits[stop]
		for order := plans.StepGo; order <= plans.StepBegin; order += 2 {
			if t.Visits[stop][order+1] != plans.Forever {
				continue
			}
			c.listPauses(pauses, visit, order)
			linked := c.isLinked(c.tour.Nodes[stop][order]) || c.isLinked(c.tour.Nodes[stop][order+1])
			if linked {
				first, last = min(first, len(c.legs)), len(c.legs)
			}
			takes := visit[order+1] - visit[order]
			if t.Visits[stop][order] != plans.Forever {
				takes = fleet.LegTime(t.Legs, from, stop, order, visit[order])
			}
			c.legs = append(c.legs, leg{stop: stop, takes: takes, order: order, shown: every || linked || len(c.legs) == 0})
		}
		from = t.Past(from, stop)
		pauses = nil
	}
	c.listPauses(pauses, &plans.NoVisit, plans.StepGo)
	for i := first + 1; i < last; i++ {
		l := &c.legs[i]
		l.shown = l.shown || l.order == plans.StepBegin && !l.pause && len(c.windows(l.stop)) > 1
	}
}

// listPauses lists the pauses on the way to a stop, once before its go and once before
// its begin. The first entry carries a pause's window. Its length counts in whichever
// place the timetable has it, and in neither if it interrupts the drive.
func (c *chain) listPauses(pauses []int, next *plans.Visit, order plans.Step) {
	for _, pause := range pauses {
		visit, l := &c.table.Visits[pause], leg{stop: pause, order: plans.StepBegin - order, pause: true}
		beforeLeaving := visit[plans.StepDone] <= next[plans.StepGo]
		afterArriving := !beforeLeaving && visit[plans.StepGo] >= next[plans.StepArrive]
		if order == plans.StepGo && beforeLeaving || order == plans.StepBegin && afterArriving {
			l.takes = visit[plans.StepDone] - visit[plans.StepGo]
		}
		c.legs = append(c.legs, l)
	}
}

// windows returns the windows that a stop's service may still wait for.
func (c *chain) windows(stop int) plans.Intervals {
	windows, begin := c.truck.Tour.Stops[stop].Windows, c.table.Visits[stop][plans.StepBegin]
	for len(windows) > 0 && windows[0].Max < begin {
		windows = windows[1:]
	}
	if slices.Contains(c.table.NoWait, stop) {
		return nil
	}
	return windows
}

func (c *chain) addLeg(l leg) {
	if !l.shown {
		c.since += l.takes
		return
	}
	nodes, visit := &c.tour.Nodes[l.stop], &c.table.Visits[l.stop]
	if c.truck.Visits[l.stop][l.order] != plans.Forever {
		c.show(nodes[l.order+1], visit[l.order+1], c.since+l.takes)
		return
	}
	order := c.show(nodes[l.order], visit[l.order], c.since)
	report := c.show(nodes[l.order+1], visit[l.order+1], l.takes)
	c.edges = append(c.edges, stp.Edge{From: report, To: order, Gap: -l.takes})
	if windows := c.windows(l.stop); l.order == plans.StepBegin && len(windows) > 1 {
		// Waiting for a window is firm. Only the end of the last is a deadline.
		windows = slices.Clone(windows)
		windows[len(windows)-1].Max = plans.Forever
		c.constraints = append(c.constraints, within(order, windows))
	}
}

// show adds an event. It comes no sooner than some time, and at least a gap after the one shown before.
func (c *chain) show(n stp.Node, soonest, gap plans.Time) stp.Node {
	own := c.keep(n)
	if c.last == stp.Origin || soonest > c.soonest+gap {
		c.edges = append(c.edges, stp.Edge{To: own, Gap: soonest})
	}
	c.events[own].Trigger = c.last
	if c.last != stp.Origin {
		c.edges = append(c.edges, stp.Edge{From: c.last, To: own, Gap: gap})
	}
	c.last, c.soonest = own, soonest
	c.since = 0
	return own
}

// addDeadlines goes back along the route, and gives each step that is shown the
// tightest deadline of one priority in the stretch after it. What the timetable
// misses is lost already, and left out.
func (c *chain) addDeadlines(priority int, toTheEnd bool) {
	t := c.truck
	latest, rule, about := plans.Forever, plans.RuleShiftEnd, plans.Origin
	if end := t.Tour.LatestReturn(); toTheEnd && priority == 0 && !end.Open() {
		last := len(t.Order) - 1
		if by := travel.Of(t.Legs).ReturnBy(t.From(last+1), end-c.table.Rests); by >= c.table.Visits[t.Order[last]][plans.StepDone] {
			latest = by
		}
	}
	limit := func(n stp.Node) {
		if latest != plans.Forever {
			d := dtp.Disjunct{{Edge: stp.Edge{From: c.local[n], Gap: -latest}, Deadline: true}}
			c.constraints = append(c.constraints, dtp.Constraint{Index: c.tour.index(rule, about), Priority: priority, Disjuncts: []dtp.Disjunct{d}})
		}
		latest = plans.Forever
	}
	for _, l := range slices.Backward(c.legs) {
		nodes := &c.tour.Nodes[l.stop]
		if l.shown {
			limit(nodes[l.order+1])
		} else if latest != plans.Forever {
			latest -= l.takes
		}
		if l.order == plans.StepGo || t.Visits[l.stop][l.order] != plans.Forever {
			continue
		}
		windows := c.windows(l.stop)
		if last := len(windows) - 1; last >= 0 && t.Tour.Stops[l.stop].Priority == priority && windows[last].Max < latest {
			latest = windows[last].Max
			rule, about = plans.RuleWindow, l.stop
		}
		for i := 1; i < len(windows); i++ {
			if windows[i-1].Max < latest && latest < windows[i].Min {
				latest = windows[i-1].Max
			}
		}
		if l.shown {
			limit(nodes[l.order])
		}
	}
}

// addInAnyOrder shows the stops ahead, or only those with linked events, with what holds of them in any order.
func (c *chain) addInAnyOrder(every bool) {
	t := c.truck
	ahead, from := t.Order[t.Reached:], t.From(t.Reached)
	shown := func(stop int) bool {
		return !t.Tour.Stops[stop].Anywhere && (every || slices.ContainsFunc(c.tour.Nodes[stop][:], c.isLinked))
	}
	free := max(t.Start(c.table, max(c.Now, c.HoldUntil)).Free, t.Ready())
	for _, stop := range ahead {
		if !shown(stop) {
			continue
		}
		s, drive := &t.Tour.Stops[stop], travel.Of(t.Legs).MinDrive(from, stop)
		for _, other := range ahead {
			if other != stop && !t.Tour.Stops[other].IsBreak() {
				drive = min(drive, travel.Of(t.Legs).MinDrive(other, stop))
			}
		}
		nodes := c.tour.Nodes[stop]
		leave, arrive, begin, done := c.keep(nodes[0]), c.keep(nodes[1]), c.keep(nodes[2]), c.keep(nodes[3])
		c.edges = append(c.edges,
			stp.Edge{To: leave, Gap: free}, stp.Edge{From: c.last, To: leave, Gap: c.since},
			stp.Edge{From: leave, To: arrive, Gap: min(drive, plans.MaxTime)}, stp.Edge{From: arrive, To: begin},
			stp.Edge{From: begin, To: done, Gap: s.Service}, stp.Edge{From: done, To: begin, Gap: -s.Service - s.Setup})
		if end := t.Tour.LatestReturn(); !end.Open() {
			c.edges = append(c.edges, stp.Edge{From: done, Gap: -end})
		}
		if len(s.Windows) > 0 {
			window := within(begin, s.Windows)
			window.Index = c.tour.index(plans.RuleWindow, stop)
			c.constraints = append(c.constraints, window)
		}
	}
	for _, p := range t.Precedences() {
		if !t.Visits[p.First].Reached() && !t.Visits[p.Second].Reached() && shown(p.First) && shown(p.Second) {
			c.edges = append(c.edges, stp.Edge{From: c.local[c.tour.Nodes[p.First][plans.StepDone]], To: c.local[c.tour.Nodes[p.Second][plans.StepGo]]})
		}
	}
}
