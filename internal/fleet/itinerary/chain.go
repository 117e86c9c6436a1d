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
	// pause marks a leg that stands for one, and is never shown.
	pause bool
}

// chain writes one truck's route into a chart.
//
// A stretch that is not shown takes a fixed time, unless the truck must wait in
// it. The timetable's times, as lower bounds, cover that wait exactly if each stop
// of the stretch has one window. So stops with several are shown wherever a link
// could put the truck off before them, and another could feel that after them.
type chain struct {
	*chart
	truck *fleet.Truck
	tour  *Tour
	table fleet.Timetable
	legs  []leg
	// last is the latest event shown, soonest its time in the table, and since the
	// time taken after it.
	last           stp.Node
	soonest, since plans.Time
}

func (c *chart) addTruck(truck int, shown detail, lenient bool) {
	h := chain{chart: c, truck: &c.Trucks[truck], tour: &c.Tours[truck], table: c.tables[truck]}
	if h.truck.Finished() {
		return
	}
	routed := len(h.truck.Order)
	if shown >= loose && h.truck.Movable() {
		routed = h.truck.Reached
	}
	h.listLegs(routed, shown == whole || shown == looseWhole)
	for _, l := range h.legs {
		h.addLeg(l)
	}
	if h.truck.Awaited() && !lenient && !c.patient && h.truck.Due() >= c.Now {
		head := h.truck.Head
		c.chain = append(c.chain, stp.Edge{From: c.local[c.Head(truck)], Gap: -h.table.Visits[h.truck.Order[head.Rank]][head.Step]})
	}
	if lenient && h.truck.Awaited() && h.truck.Due() > c.Now {
		c.expectAtResource(c.Head(truck), h.table.Visits[h.truck.Order[h.truck.Head.Rank]][h.truck.Head.Step])
	}
	if lenient && h.truck.Pausing() {
		c.events[c.local[c.Head(truck)]].Observed = true // it waits for the report that ends the pause
	}
	levels := route.PrioritiesOf(h.truck.Tour).With(0)
	for _, priority := range levels {
		h.addDeadlines(priority, routed == len(h.truck.Order))
	}
	if routed < len(h.truck.Order) {
		h.addLoose(shown == looseWhole)
	}
}

// listLegs lists the legs up to a place in the order, and picks those to show.
func (h *chain) listLegs(routed int, every bool) {
	t := h.truck
	h.legs = make([]leg, 0, 2*max(0, routed-t.Head.Rank)) // the head lies past the pauses that are next
	first, last := -1, -1
	var pauses []int
	for rank, from := t.Head.Rank, t.From(t.Head.Rank); rank < routed; rank++ {
		stop := t.Order[rank]
		if t.Stop(rank).Anywhere {
			pauses = append(pauses, stop)
			continue
		}
		visit := &h.table.Visits[stop]
		for order := plans.StepGo; order <= plans.StepBegin; order += 2 {
			if t.Visits[stop][order+1] != plans.Forever {
				continue
			}
			h.listPauses(pauses, visit, order)
			joint := h.isJoint(h.tour.Nodes[stop][order]) || h.isJoint(h.tour.Nodes[stop][order+1])
			if joint {
				if last = len(h.legs); first < 0 {
					first = last
				}
			}
			takes := visit[order+1] - visit[order]
			if t.Visits[stop][order] != plans.Forever {
				takes = t.Takes(from, stop, order)
			}
			h.legs = append(h.legs, leg{stop: stop, takes: takes, order: order, shown: every || joint || len(h.legs) == 0})
		}
		from, pauses = t.Past(from, stop), nil
	}
	h.listPauses(pauses, &plans.NoVisit, plans.StepGo)
	for i := first + 1; i < last; i++ {
		l := &h.legs[i]
		l.shown = l.shown || l.order == plans.StepBegin && !l.pause && len(h.windows(l.stop)) > 1
	}
}

// listPauses lists those before an order of a stop. Each must be able to begin in
// its window when the truck is ready to leave, and takes its time where the
// timetable has it. One that interrupts the drive is part of that.
func (h *chain) listPauses(pauses []int, next *plans.Visit, order plans.Step) {
	for _, pause := range pauses {
		visit, l := &h.table.Visits[pause], leg{stop: pause, order: plans.StepBegin - order, pause: true}
		if first := visit[plans.StepDone] <= next[plans.StepGo]; order == plans.StepGo && first || order == plans.StepBegin && !first && visit[plans.StepGo] >= next[plans.StepArrive] {
			l.takes = visit[plans.StepDone] - visit[plans.StepGo]
		}
		h.legs = append(h.legs, l)
	}
}

// windows returns those that a stop's service may still wait for.
func (h *chain) windows(stop int) plans.Intervals {
	windows, begin := h.truck.Tour.Stops[stop].Windows, h.table.Visits[stop][plans.StepBegin]
	for len(windows) > 0 && windows[0].Max < begin {
		windows = windows[1:]
	}
	if len(h.table.NoWait) > 0 && slices.Contains(h.table.NoWait, stop) {
		return nil
	}
	return windows
}

func (h *chain) addLeg(l leg) {
	if !l.shown {
		h.since += l.takes
		return
	}
	nodes, visit := &h.tour.Nodes[l.stop], &h.table.Visits[l.stop]
	if h.truck.Visits[l.stop][l.order] != plans.Forever {
		h.show(nodes[l.order+1], visit[l.order+1], h.since+l.takes)
		return
	}
	order := h.show(nodes[l.order], visit[l.order], h.since)
	report := h.show(nodes[l.order+1], visit[l.order+1], l.takes)
	h.chain = append(h.chain, stp.Edge{From: report, To: order, Gap: -l.takes})
	if windows := h.windows(l.stop); l.order == plans.StepBegin && len(windows) > 1 {
		// Waiting for a window is firm. Only the end of the last is a deadline.
		windows = slices.Clone(windows)
		windows[len(windows)-1].Max = plans.Forever
		h.constraints = append(h.constraints, within(order, windows))
	}
}

// show puts an event into the chart, no sooner than a time nor than a gap after the one before.
func (h *chain) show(n stp.Node, soonest, gap plans.Time) stp.Node {
	own := h.keep(n)
	if h.last == stp.Origin || soonest > h.soonest+gap {
		h.chain = append(h.chain, stp.Edge{To: own, Gap: soonest})
	}
	if h.events[own].Trigger = h.last; h.last != stp.Origin {
		h.chain = append(h.chain, stp.Edge{From: h.last, To: own, Gap: gap})
	}
	h.last, h.soonest, h.since = own, soonest, 0
	return own
}

// addDeadlines goes back along the route, and gives each step that is shown the
// tightest deadline of one priority in the stretch after it. What the timetable
// misses is lost already, and left out.
func (h *chain) addDeadlines(priority int, toTheEnd bool) {
	t := h.truck
	latest, rule, about := plans.Forever, plans.RuleShiftEnd, plans.Origin
	if end := t.Tour.LatestReturn(); toTheEnd && priority == 0 && !end.Open() {
		last := len(t.Order) - 1
		if by := travel.Of(t.Legs).ReturnBy(t.From(last+1), end-h.table.Rests); by >= h.table.Visits[t.Order[last]][plans.StepDone] {
			latest = by
		}
	}
	limit := func(n stp.Node) {
		if latest != plans.Forever {
			d := dtp.Disjunct{{Edge: stp.Edge{From: h.local[n], Gap: -latest}, Deadline: true}}
			h.constraints = append(h.constraints, dtp.Constraint{Index: h.tour.index(rule, about), Priority: priority, Disjuncts: []dtp.Disjunct{d}})
		}
		latest = plans.Forever
	}
	for _, l := range slices.Backward(h.legs) {
		nodes := &h.tour.Nodes[l.stop]
		if l.shown {
			limit(nodes[l.order+1])
		} else if latest != plans.Forever {
			latest -= l.takes
		}
		if l.order == plans.StepGo || t.Visits[l.stop][l.order] != plans.Forever {
			continue
		}
		windows := h.windows(l.stop)
		if last := len(windows) - 1; last >= 0 && t.Tour.Stops[l.stop].Priority == priority && windows[last].Max < latest {
			latest, rule, about = windows[last].Max, plans.RuleWindow, l.stop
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

// addLoose shows the stops ahead, or those with joints, with what holds of them in any order.
func (h *chain) addLoose(every bool) {
	t := h.truck
	ahead, from := t.Order[t.Reached:], t.From(t.Reached)
	shown := func(stop int) bool {
		return !t.Tour.Stops[stop].Anywhere && (every || slices.ContainsFunc(h.tour.Nodes[stop][:], h.isJoint))
	}
	free := max(t.Start(h.table, max(h.Now, h.HoldUntil)).Free, t.Ready())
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
		var own [4]stp.Node
		for step, n := range h.tour.Nodes[stop] {
			own[step] = h.keep(n)
		}
		leave, arrive, begin, done := own[0], own[1], own[2], own[3]
		h.chain = append(h.chain,
			stp.Edge{To: leave, Gap: free}, stp.Edge{From: h.last, To: leave, Gap: h.since},
			stp.Edge{From: leave, To: arrive, Gap: min(drive, plans.MaxTime)}, stp.Edge{From: arrive, To: begin},
			stp.Edge{From: begin, To: done, Gap: s.Service}, stp.Edge{From: done, To: begin, Gap: -s.Service - s.Setup})
		if end := t.Tour.LatestReturn(); !end.Open() {
			h.chain = append(h.chain, stp.Edge{From: done, Gap: -end})
		}
		if len(s.Windows) > 0 {
			window := within(begin, s.Windows)
			window.Index = h.tour.index(plans.RuleWindow, stop)
			h.constraints = append(h.constraints, window)
		}
	}
	for _, p := range t.Precedences() {
		if !t.Visits[p.First].Reached() && !t.Visits[p.Second].Reached() && shown(p.First) && shown(p.Second) {
			h.chain = append(h.chain, stp.Edge{From: h.local[h.tour.Nodes[p.First][plans.StepDone]], To: h.local[h.tour.Nodes[p.Second][plans.StepGo]]})
		}
	}
}
