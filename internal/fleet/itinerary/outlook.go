package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// Outlook is how a board will fare on its routes. There always is one: what
// cannot be met is given up. It is valid until the board changes.
type Outlook struct {
	*Forecast
	Misses Misses
	// Repaired is set if the links left no schedule until something was given up.
	Repaired bool

	chart *chart
	space *dtp.Space
	// deadlocked is set if the routes wait for each other in a circle.
	deadlocked bool
}

// Forecast gives every event of a part a time. It never changes.
type Forecast struct {
	layout *Layout
	Tables []fleet.Timetable
	// others goes with the layout's.
	others []plans.Time
}

// Time returns when an event took place or is expected.
func (f *Forecast) Time(n stp.Node) plans.Time {
	if spot := f.layout.spots[n]; spot.Truck != NoTruck {
		return f.Tables[spot.Truck].Visits[spot.Stop][spot.Step]
	}
	if i, found := slices.BinarySearch(f.layout.others, n); found {
		return f.others[i]
	}
	return 0
}

// Schedule returns the times of all the part's nodes.
func (f *Forecast) Schedule() stp.Schedule {
	times := make(stp.Schedule, len(f.layout.spots))
	for n := range times {
		times[n] = f.Time(stp.Node(n))
	}
	return times
}

func (c *chart) forecast(times stp.Schedule) *Forecast {
	f := &Forecast{layout: c.Layout, Tables: c.timed(times), others: make([]plans.Time, len(c.others))}
	for i, n := range c.others {
		if f.others[i] = c.Facts[n]; !c.Facts.Known(n) {
			f.others[i] = times[c.local[n]]
		}
	}
	return f
}

// Outlook has the engine time the board's routes, within a budget of steps.
func (b *Board) Outlook(budget int64) *Outlook {
	meter := &search.Meter{Left: budget}
	o := &Outlook{chart: b.chart(drawing{lenient: true}, new(search.Meter))}
	o.Misses = slices.Clone(o.chart.lost)
	var verdict search.Verdict
	if o.space, verdict = o.chart.solve(meter); verdict != search.Feasible {
		meter.Left = budget
		o.repair(meter)
	}
	meter.Left = budget
	o.Forecast = o.chart.forecast(o.space.Witness())
	for i, table := range o.Tables {
		o.Misses = b.appendBreaches(o.Misses, i, table.Visits)
	}
	o.Misses = sorted(o.Misses)
	return o
}

// repair has the engine choose what gives way. Of that it notes the links: a
// deadline in the chart stands for a whole stretch, so the timetables tell the rest.
func (o *Outlook) repair(meter *search.Meter) {
	c := o.chart
	// A repair puts reports after this instant, which would make a stop that
	// takes no time a millisecond late.
	found := repair.Find(c.asIfFired(), c.moment(), c.hint(), meter)
	times := found.Space.Witness()
	o.space = dtp.NewSpace(&dtp.Problem{Events: c.events, Constraints: found.Space.Problem.Constraints}, c.moment(), meter)
	o.space.Adopt(times)
	o.Repaired = true
	for _, given := range found.GivenUp {
		if i := slices.IndexFunc(c.links, func(link dtp.Constraint) bool { return link.Index == given.Index }); i >= 0 {
			o.Misses = append(o.Misses, c.missOf(&c.links[i], given.By))
		}
	}
	skipped := func(l dtp.Limit) bool { return !l.Deadline && !c.facts.Known(l.To) && times.Shortfall(l.Edge) > 0 }
	o.deadlocked = slices.ContainsFunc(c.constraints, func(link dtp.Constraint) bool {
		return !link.Expectation && !slices.ContainsFunc(link.Disjuncts, func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, skipped) })
	})
}

// asIfFired returns the chart's problem with the trucks' reports as events like any other.
func (c *chart) asIfFired() *dtp.Problem {
	events := slices.Clone(c.events)
	for own, n := range c.nodes {
		if c.spots[n].Truck != NoTruck {
			events[own].Observed, events[own].Trigger = false, stp.Origin
		}
	}
	return &dtp.Problem{Events: events, Constraints: c.constraints}
}

// Linked reports whether any link still bears on the board.
func (o *Outlook) Linked() bool { return o.chart.joints > 1 }

// Latest returns the last time at which an event that is next for its truck, or
// on no tour, can take place without a further miss. Where links offer choices
// it may be later than that.
func (o *Outlook) Latest(n stp.Node) plans.Time { return o.space.Bounds(o.chart.local[n]).Max }

// Needed is Latest for a report that may take longer than it is expected to.
func (o *Outlook) Needed(n stp.Node) plans.Time {
	if patient := o.space.Problem.Patient(); patient != o.space.Problem {
		return dtp.NewSpace(patient, o.chart.moment(), new(search.Meter)).Bounds(o.chart.local[n]).Max
	}
	return o.Latest(n)
}

// Deadline returns how long the outlook lasts, at least, if nothing takes place.
func (o *Outlook) Deadline() plans.Time {
	deadline, _ := o.space.Deadline(o.space.Pending())
	return deadline
}

// Drivable reports whether every way has a time, and no trucks wait for each other for ever.
func (o *Outlook) Drivable() bool {
	for i := range o.chart.Trucks {
		if !o.chart.knowsTheWay(i) {
			return false
		}
	}
	return !o.deadlocked
}

// Awaited returns the reports that are out and that could come next.
func (b *Board) Awaited() (reports []stp.Node) {
	for i := range b.Trucks {
		if b.Trucks[i].Awaited() {
			reports = append(reports, b.Head(i))
		}
	}
	for _, n := range b.others {
		if event := b.Problem.Events[n]; event.Observed && !b.Facts.Known(n) && b.Facts.Known(event.Trigger) {
			reports = append(reports, n)
		}
	}
	return reports
}

// overloads counts the trucks that carry more than they can.
func (o *Outlook) overloads() (trucks int) {
	for _, miss := range o.Misses {
		if miss.Key.Rule == plans.RuleCapacity {
			trucks++
		}
	}
	return trucks
}

// noWorseThan reports whether an outlook gives up no more than another. Goods
// that do not fit cannot be loaded, so no time is worth an overload.
func (o *Outlook) noWorseThan(other *Outlook) bool {
	if own, others := o.overloads(), other.overloads(); own != others {
		return own < others
	}
	if o.deadlocked != other.deadlocked {
		return other.deadlocked
	}
	var levels route.Priorities
	for _, miss := range slices.Concat(o.Misses, other.Misses) {
		levels = levels.With(miss.Priority)
	}
	return o.Misses.harm(levels) <= other.Misses.harm(levels)
}
