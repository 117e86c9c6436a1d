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
	// Steps is what the outlook took.
	Steps int64

	chart *chart
	space *dtp.Space
	// loose is the problem without the deadlines that a repair has moved, or nil.
	loose *dtp.Problem
	core  []bool
	// deadlocked is set if the routes wait for each other in a circle.
	deadlocked bool
}

// Forecast gives every event of a part a time. It never changes.
type Forecast struct {
	layout *Layout
	Tables []fleet.Timetable
	// others goes with the layout's.
	others []plans.Time
	// tied marks the trucks that links put off, or that miss one.
	tied []bool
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
	f := &Forecast{layout: c.Layout, others: make([]plans.Time, len(c.others))}
	f.Tables, f.tied = c.timed(times)
	for i, n := range c.others {
		if f.others[i] = c.Facts[n]; !c.Facts.Known(n) {
			f.others[i] = times[c.local[n]]
		}
	}
	return f
}

// Outlook has the engine time the board's routes, within a budget of steps.
func (b *Board) Outlook(budget int64) *Outlook {
	core := b.core(NoTruck)
	for reach := 1; ; reach *= 2 {
		o := b.outlookOf(core, budget)
		if !b.spread(core, o.tied, reach) {
			return o
		}
	}
}

func (b *Board) outlookOf(core []bool, budget int64) *Outlook {
	meter := &search.Meter{Left: budget}
	o := &Outlook{chart: b.chart(drawing{lenient: true, core: core}, meter), core: core}
	o.Steps, meter.Left = budget-meter.Left, budget
	var verdict search.Verdict
	var repaired Misses
	if o.space, verdict = o.chart.solve(meter); verdict != search.Feasible {
		o.Steps, meter.Left = 3*o.Steps+budget-meter.Left, budget
		repaired = o.repair(meter)
	}
	o.Steps, meter.Left = o.Steps+budget-meter.Left, budget
	o.Forecast, o.Misses = o.chart.forecast(o.space.Witness()), slices.Concat(o.chart.lost, repaired)
	for _, miss := range repaired {
		eachNode(b.link(miss.Index), func(n stp.Node) {
			if truck := b.spots[n].Truck; truck != NoTruck {
				o.tied[truck] = true
			}
		})
	}
	for i, table := range o.Tables {
		if o.chart.shows(i) {
			o.Misses = b.appendBreaches(o.Misses, i, table)
		}
	}
	for i := 0; core != nil && i < len(b.Focus.Misses); i++ {
		if miss := b.Focus.Misses[i]; miss.Key.Rule != 0 && !o.chart.shows(miss.Truck) {
			o.Misses = append(o.Misses, miss)
		}
	}
	o.Misses = sorted(o.Misses)
	return o
}

// AnyOverdue reports whether a truck that the outlook has looked at owes an overdue report.
func (o *Outlook) AnyOverdue() bool {
	for i := range o.chart.Trucks {
		if o.Shows(i) && o.chart.Trucks[i].Overdue(o.chart.Now) > 0 {
			return true
		}
	}
	return false
}

// ShowsAll reports whether the outlook has all the links of a truck.
func (o *Outlook) ShowsAll(truck int) bool { return o.core == nil || o.core[truck] }

// Shows reports whether the outlook has looked at a truck anew.
func (o *Outlook) Shows(truck int) bool { return o.chart.shows(truck) }

// repair has the engine choose what gives way. Of that it returns the links: a
// deadline in the chart stands for a whole stretch, so the timetables tell the rest.
func (o *Outlook) repair(meter *search.Meter) (misses Misses) {
	c := o.chart
	// A repair puts reports after this instant, which would make a stop that
	// takes no time a millisecond late.
	found := repair.Find(c.asIfFired(), c.moment(), c.hint(), meter)
	times := found.Space.Witness()
	o.space = dtp.NewSpace(&dtp.Problem{Events: c.events, Constraints: found.Space.Problem.Constraints}, c.moment(), meter)
	o.space.Adopt(times)
	o.Repaired, o.loose = true, found.Loose
	for _, given := range found.GivenUp {
		if link := c.link(given.Index); link != nil {
			misses = append(misses, c.missOf(link, given.By))
		}
	}
	skipped := func(l dtp.Limit) bool { return !l.Deadline && !c.facts.Known(l.To) && times.Shortfall(l.Edge) > 0 }
	o.deadlocked = slices.ContainsFunc(c.constraints, func(link dtp.Constraint) bool {
		return !link.Expectation && !slices.ContainsFunc(link.Disjuncts, func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, skipped) })
	})
	return misses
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

// NextLoss returns how long a repaired outlook can do without news before it has
// to give up more. Its Deadline does not tell, as the misses that it has keep growing.
func (o *Outlook) NextLoss(budget int64) plans.Time {
	if o.loose == nil {
		return plans.Forever
	}
	space := o.patientSpace(o.loose, budget)
	deadline, exact := space.Deadline(space.Pending())
	if !exact && deadline <= o.chart.Now {
		return plans.Forever // or it would be asked again each millisecond
	}
	return deadline
}

// patientSpace returns the space of the outlook's problem or a looser one, in which reports may be late.
func (o *Outlook) patientSpace(problem *dtp.Problem, budget int64) *dtp.Space {
	problem = &dtp.Problem{Events: o.chart.events, Constraints: problem.Constraints}
	space := dtp.NewSpace(problem.Patient(), o.chart.moment(), &search.Meter{Left: budget})
	space.Adopt(o.space.Witness())
	return space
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
