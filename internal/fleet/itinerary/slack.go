package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// A pickup that could wait is made so that it leaves spareTime, and half as
// much again as the work that follows should take.
const spareTime = 20 * plans.Minute

// WithSlack returns the forecast with the orders put off that are better given later.
func (o *Outlook) WithSlack() *Forecast {
	c, f := o.chart, *o.Forecast
	f.Tables = slices.Clone(f.Tables)
	for i := range c.Trucks {
		t, table := &c.Trucks[i], &f.Tables[i]
		for rank := t.Head.Rank; rank < len(t.Order) && c.shows(i); rank++ {
			for order, stop := plans.StepGo, t.Order[rank]; order <= plans.StepBegin; order += 2 {
				if t.Visits[stop][order] != plans.Forever || t.Stop(rank).Anywhere {
					continue
				}
				if until, was := o.putOff(i, fleet.Position{Rank: rank, Step: order}, *table), table.Visits; until > was[stop][order] {
					was = slices.Clone(was)
					was[stop][order] = until
					*table = t.Timetable(c.Clock, table.NoWait, func(stop int, order plans.Step) plans.Time { return was[stop][order] })
				}
			}
		}
	}
	return &f
}

// putOff returns a time before which an order is better not given, or zero.
func (o *Outlook) putOff(truck int, at fleet.Position, table fleet.Timetable) plans.Time {
	until := o.cushion(truck, at, table)
	if at.Step == plans.StepBegin {
		until = max(until, o.loadLater(truck, at.Rank, table))
	}
	return until
}

// loadLater returns when a pickup is early enough for its delivery, which has to
// wait for a window anyway, and for all that lies between.
func (o *Outlook) loadLater(truck, rank int, table fleet.Timetable) plans.Time {
	c := o.chart
	t, nodes := &c.Trucks[truck], c.Tours[truck].Nodes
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
			if c.isJoint(nodes[t.Order[k]][step]) {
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
			if until = min(until, latest-work-work/2-spareTime); s.PickedUpAt == pickup {
				return until
			}
		}
	}
	return 0
}

// closing returns the end of the window in which a service begins, or the begin if it is in none.
func closing(s *plans.Stop, begin plans.Time) plans.Time {
	if len(s.Windows) == 0 {
		return plans.Forever
	}
	if i := slices.IndexFunc(s.Windows, func(w plans.Interval) bool { return w.Contains(begin) }); i >= 0 {
		return s.Windows[i].Max
	}
	return begin
}

// cushion returns when to give an order so that the links which it is timed by
// have slack, and its deadlines no less.
func (o *Outlook) cushion(truck int, at fleet.Position, table fleet.Timetable) (until plans.Time) {
	c := o.chart
	stop := c.Trucks[truck].Order[at.Rank]
	nodes, visit := c.Tours[truck].Nodes[stop][at.Step:at.Step+2], &table.Visits[stop]
	if !slices.ContainsFunc(nodes, c.isJoint) {
		return 0
	}
	order, times := c.local[nodes[0]], o.space.Witness()
	for i := range c.constraints {
		link := &c.constraints[i]
		if link.Firm || link.Expectation {
			continue
		}
		for _, l := range link.Binding(times) {
			step := slices.Index(nodes, c.nodes[l.To])
			if step < 0 {
				continue
			}
			takes := visit[int(at.Step)+step] - visit[at.Step]
			margin := takes / 3 // the leg may be quicker than planned
			if l.Deadline && !c.facts.Known(l.From) {
				margin = (-l.Gap - o.leastApart(link, l)) / 2
			}
			tight := o.Time(c.nodes[l.From]) + l.Gap - takes
			if margin > 0 {
				until = max(until, tight+min(margin, (o.space.Bounds(order).Max-tight)/2))
			}
		}
	}
	if until <= visit[at.Step] || o.space.Allows(stp.Edge{To: order, Gap: until}) != search.Feasible {
		return 0
	}
	return until
}

// leastApart returns how near in time the two ends of a deadline can be.
func (o *Outlook) leastApart(link *dtp.Constraint, deadline dtp.Limit) (least plans.Time) {
	c := o.chart
	for _, l := range link.Disjuncts[0] {
		if l.From == deadline.To && l.To == deadline.From {
			least = max(least, l.Gap)
		}
	}
	early, late := c.spots[c.nodes[deadline.To]], c.spots[c.nodes[deadline.From]]
	if early.Truck != late.Truck {
		return least
	}
	t, work := &c.Trucks[early.Truck], plans.Time(0)
	first, last := slices.Index(t.Order, int(early.Stop)), slices.Index(t.Order, int(late.Stop))
	for rank := first; rank <= last; rank++ {
		for report := plans.StepArrive; report <= plans.StepDone; report += 2 {
			if visit := &o.Tables[early.Truck].Visits[t.Order[rank]]; (rank > first || report > early.Step) && (rank < last || report <= late.Step) {
				work += visit[report] - visit[report-1]
			}
		}
	}
	return max(least, work)
}
