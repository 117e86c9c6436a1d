package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// Fire returns the events that the engine finds live now. If there are none, it
// returns when one next is, unless a report comes first. With slack, orders are put
// off as by [Evaluation.WithSlack]. The evaluation cannot be used afterwards.
func (ev *Evaluation) Fire(slack bool) (fired []stp.Node, next plans.Time) {
	enc := ev.encoding
	floors, elsewhere := make(dtp.Floors, len(enc.nodes)), plans.Forever
	for i := range enc.Trucks {
		switch t := &enc.Trucks[i]; {
		case t.Finished() || t.Awaited():
		case !ev.ShowsAll(i):
			elsewhere = min(elsewhere, ev.Time(enc.Head(i)))
		case slack:
			floors[enc.local[enc.Head(i)]] = ev.orderFloor(i, t.Head, ev.Tables[i])
		}
	}
	times := slices.Clone(ev.space.Witness())
	own := ev.space.Fire(nil, ev.space.Pending(), floors)
	if len(own) == 0 {
		own = ev.ready(times, floors)
	}
	if len(own) > 0 {
		return enc.partNodes(own), enc.Now
	}
	next = min(elsewhere, ev.space.NextFiring(ev.space.Pending(), floors))
	for n, at := range times {
		at = max(at, floors[n])
		if at > enc.Now && enc.isNextOrder(stp.Node(n)) {
			next = min(next, at)
		}
	}
	return nil, max(next, enc.Now+1)
}

// isNextOrder reports whether a node is an order that no step of its truck comes before.
func (enc *encoding) isNextOrder(own stp.Node) bool {
	loc := enc.locations[enc.nodes[own]]
	if enc.facts.Known(own) || enc.events[own].Observed {
		return false
	}
	return loc.Truck == NoTruck || !fleet.IsReport(loc.Step) && enc.Head(int(loc.Truck)) == enc.nodes[own]
}

// ready returns the orders that a schedule has now, and that wait for no report. The
// engine alone would not fire them if another truck's report is due this very instant,
// as it can be with stops that take no time: to it, reports come after a live event.
func (ev *Evaluation) ready(times stp.Schedule, floors dtp.Floors) (ready []stp.Node) {
	enc := ev.encoding
	var waiting []bool
	for n, at := range times {
		if at == enc.Now && floors[n] <= enc.Now && enc.isNextOrder(stp.Node(n)) {
			if waiting == nil {
				waiting = ev.waiting(times, floors)
			}
			if !waiting[n] && ev.hasRoom(stp.Node(n), ready) {
				ready = append(ready, stp.Node(n))
			}
		}
	}
	return ready
}

// waiting marks the nodes that must follow a report that they do not set off, or
// an order that is put off.
func (ev *Evaluation) waiting(times stp.Schedule, floors dtp.Floors) []bool {
	enc, problem := ev.encoding, ev.space.Problem
	waiting := make([]bool, len(times))
	for changed := true; changed; {
		changed = false
		for i := range problem.Constraints {
			link := &problem.Constraints[i]
			for _, l := range link.Binding(times) {
				if l.Gap < 0 || l.Deadline && link.Expectation || waiting[l.To] || enc.facts.Known(l.From) || ev.space.Triggers(l.To, l.From) {
					continue
				}
				if enc.events[l.From].Observed || waiting[l.From] || floors[l.From] > enc.Now {
					waiting[l.To] = true
					changed = true
				}
			}
		}
	}
	return waiting
}

// A pickup that is put off keeps a margin of spareTime, plus half of the work up to its delivery.
const spareTime = 20 * plans.Minute

// WithSlack returns the forecast with the orders put off that are better given later.
func (ev *Evaluation) WithSlack() *Forecast {
	enc, f := ev.encoding, *ev.Forecast
	f.Tables = slices.Clone(f.Tables)
	for i := range enc.Trucks {
		t, table := &enc.Trucks[i], &f.Tables[i]
		for rank := t.Head.Rank; rank < len(t.Order) && enc.shows(i); rank++ {
			for order, stop := plans.StepGo, t.Order[rank]; order <= plans.StepBegin; order += 2 {
				if t.Visits[stop][order] != plans.Forever || t.Stop(rank).Anywhere {
					continue
				}
				if until, was := ev.orderFloor(i, fleet.Position{Rank: rank, Step: order}, *table), table.Visits; until > was[stop][order] {
					was = slices.Clone(was)
					was[stop][order] = until
					*table = t.Timetable(enc.Clock, table.NoWait, func(stop int, order plans.Step) plans.Time { return was[stop][order] })
				}
			}
		}
	}
	return &f
}

// orderFloor returns a time before which an order is better not given, or zero.
func (ev *Evaluation) orderFloor(truck int, at fleet.Position, table fleet.Timetable) plans.Time {
	until := ev.linkMargin(truck, at, table)
	if at.Step == plans.StepBegin {
		until = max(until, ev.loadLater(truck, at.Rank, table))
	}
	return until
}

// loadLater returns how late a pickup can begin without delaying its delivery or
// risking a window on the way, or zero for a stop that is no pickup.
func (ev *Evaluation) loadLater(truck, rank int, table fleet.Timetable) plans.Time {
	enc := ev.encoding
	t, nodes := &enc.Trucks[truck], enc.Tours[truck].Nodes
	pickup := t.Stop(rank).Name
	if !slices.ContainsFunc(t.Precedences(), func(p plans.Precedence) bool { return p.First == t.Order[rank] }) {
		return 0
	}
	until, work := plans.Forever, plans.Time(0)
	for k := rank; k < len(t.Order); k++ {
		s, visit := t.Stop(k), &table.Visits[t.Order[k]]
		for step := range visit {
			if k > rank && step == int(plans.StepArrive) || step == int(plans.StepDone) {
				work += visit[step] - visit[step-1]
			}
			if k == rank && step < int(plans.StepBegin) {
				continue
			}
			if enc.isLinked(nodes[t.Order[k]][step]) {
				until = min(until, visit[step]-work)
			}
			if step != int(plans.StepBegin) {
				continue
			}
			// Whatever else is on board must not ride longer for it.
			latest, delivers := closing(s, visit[step]), k > rank && s.PickedUpAt != ""
			if delivers {
				latest = visit[step]
			}
			until = min(until, latest-work-work/2-spareTime)
			if s.PickedUpAt == pickup {
				return until
			}
		}
	}
	return 0
}

// closing returns the end of the window in which a service begins, or the begin if it is in none.
func closing(s *plans.Stop, begin plans.Time) plans.Time {
	if i := slices.IndexFunc(s.Windows, func(w plans.Interval) bool { return w.Contains(begin) }); i >= 0 {
		return s.Windows[i].Max
	}
	if len(s.Windows) == 0 {
		return plans.Forever
	}
	return begin
}

// linkMargin returns when to give an order so that the links that hold it back are met with
// a margin, or zero. The margin takes at most half of the slack before its deadlines.
func (ev *Evaluation) linkMargin(truck int, at fleet.Position, table fleet.Timetable) (until plans.Time) {
	enc := ev.encoding
	stop := enc.Trucks[truck].Order[at.Rank]
	nodes, visit := enc.Tours[truck].Nodes[stop][at.Step:at.Step+2], &table.Visits[stop]
	if !slices.ContainsFunc(nodes, enc.isLinked) {
		return 0
	}
	order, times := enc.local[nodes[0]], ev.space.Witness()
	for i := range enc.constraints {
		link := &enc.constraints[i]
		if link.Firm || link.Expectation {
			continue
		}
		for _, l := range link.Binding(times) {
			step := slices.Index(nodes, enc.nodes[l.To])
			if step < 0 {
				continue
			}
			takes := visit[int(at.Step)+step] - visit[at.Step]
			margin := takes / 3 // the leg may be quicker than planned
			if l.Deadline && !enc.facts.Known(l.From) {
				margin = (-l.Gap - ev.leastApart(link, l)) / 2
			}
			tight := ev.Time(enc.nodes[l.From]) + l.Gap - takes
			if margin > 0 {
				until = max(until, tight+min(margin, (ev.space.Bounds(order).Max-tight)/2))
			}
		}
	}
	if until <= visit[at.Step] || ev.space.Allows(stp.Edge{To: order, Gap: until}) != search.Feasible {
		return 0
	}
	return until
}

// leastApart returns how near in time the two ends of a deadline can be.
func (ev *Evaluation) leastApart(link *dtp.Constraint, deadline dtp.Limit) (least plans.Time) {
	enc := ev.encoding
	for _, l := range link.Disjuncts[0] {
		if l.From == deadline.To && l.To == deadline.From {
			least = max(least, l.Gap)
		}
	}
	early, late := enc.locations[enc.nodes[deadline.To]], enc.locations[enc.nodes[deadline.From]]
	if early.Truck != late.Truck {
		return least
	}
	t, work := &enc.Trucks[early.Truck], plans.Time(0)
	first, last := slices.Index(t.Order, int(early.Stop)), slices.Index(t.Order, int(late.Stop))
	for rank := first; rank <= last; rank++ {
		for report := plans.StepArrive; report <= plans.StepDone; report += 2 {
			if visit := &ev.Tables[early.Truck].Visits[t.Order[rank]]; (rank > first || report > early.Step) && (rank < last || report <= late.Step) {
				work += visit[report] - visit[report-1]
			}
		}
	}
	return max(least, work)
}
