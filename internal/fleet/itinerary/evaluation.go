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

// Evaluation is how a state will fare on its routes. There always is one: what
// cannot be met is given up. It is valid until the state changes.
type Evaluation struct {
	*Forecast
	Misses Misses
	// Repaired is set if the links left no schedule until something was given up.
	Repaired bool
	// Steps is what it cost to work out.
	Steps int64

	encoding *encoding
	space    *dtp.Space
	// unmoved is the problem without the deadlines that a repair has moved, or nil.
	unmoved *dtp.Problem
	core    []bool
	// deadlocked is set if the routes wait for each other in a circle.
	deadlocked bool
}

// Forecast gives every event of a part a time. It never changes.
type Forecast struct {
	layout *Layout
	Tables []fleet.Timetable
	// others is indexed like the layout's.
	others []plans.Time
	// heldUp marks the trucks that a link holds up, or that miss one.
	heldUp []bool
}

// Time returns when an event took place or is expected.
func (f *Forecast) Time(n stp.Node) plans.Time {
	if loc := f.layout.locations[n]; loc.Truck != NoTruck {
		return f.Tables[loc.Truck].Visits[loc.Stop][loc.Step]
	}
	if i, found := slices.BinarySearch(f.layout.others, n); found {
		return f.others[i]
	}
	return 0
}

// Schedule returns the times of all the part's nodes.
func (f *Forecast) Schedule() stp.Schedule {
	times := make(stp.Schedule, len(f.layout.locations))
	for n := range times {
		times[n] = f.Time(stp.Node(n))
	}
	return times
}

func (enc *encoding) forecast(times stp.Schedule) *Forecast {
	f := &Forecast{layout: enc.Layout, others: make([]plans.Time, len(enc.others))}
	f.Tables, f.heldUp = enc.timed(times)
	for i, n := range enc.others {
		f.others[i] = enc.Facts[n]
		if !enc.Facts.Known(n) {
			f.others[i] = times[enc.local[n]]
		}
	}
	return f
}

// Evaluate has the engine time the state's routes, within a budget of steps.
func (st *State) Evaluate(budget int64) *Evaluation {
	core := st.core(NoTruck)
	for reach := 1; ; reach *= 2 {
		ev := st.evaluateCore(core, budget)
		grown := st.growCore(core, ev.heldUp, reach)
		if !grown {
			return ev
		}
	}
}

func (st *State) evaluateCore(core []bool, budget int64) *Evaluation {
	meter := &search.Meter{Left: budget}
	ev := &Evaluation{encoding: st.encode(encodeOptions{detail: all(summary), bestEffort: true, core: core}, meter), core: core}
	// Each stage has the whole budget.
	endStage := func() {
		ev.Steps += budget - meter.Left
		meter.Left = budget
	}
	endStage()
	var verdict search.Verdict
	var repaired Misses
	ev.space, verdict = ev.encoding.solve(meter)
	if verdict != search.Feasible {
		ev.Steps *= 3 // a repair is charged as two more encodings
		endStage()
		repaired = ev.repair(meter)
	}
	endStage()
	ev.Forecast = ev.encoding.forecast(ev.space.Witness())
	ev.Misses = slices.Concat(ev.encoding.lost, repaired)
	for _, miss := range repaired {
		st.markTrucks(st.link(miss.Index), ev.heldUp)
	}
	for i, table := range ev.Tables {
		if ev.encoding.shows(i) {
			ev.Misses = st.appendBreaches(ev.Misses, i, table)
		}
	}
	for i := 0; core != nil && i < len(st.Focus.Misses); i++ {
		if miss := st.Focus.Misses[i]; miss.Key.Rule != 0 && !ev.encoding.shows(miss.Truck) {
			ev.Misses = append(ev.Misses, miss)
		}
	}
	ev.Misses = sorted(ev.Misses)
	return ev
}

// AnyOverdue reports whether a truck that the evaluation has looked at owes an overdue report.
func (ev *Evaluation) AnyOverdue() bool {
	for i := range ev.encoding.Trucks {
		if ev.Shows(i) && ev.encoding.Trucks[i].Overdue(ev.encoding.Now) > 0 {
			return true
		}
	}
	return false
}

// ShowsAll reports whether the evaluation has all the links of a truck.
func (ev *Evaluation) ShowsAll(truck int) bool { return ev.core == nil || ev.core[truck] }

// Shows reports whether the evaluation has looked at a truck anew.
func (ev *Evaluation) Shows(truck int) bool { return ev.encoding.shows(truck) }

// repair has the engine choose what to give up, and returns the links among that. The
// timetables show the tours' misses, as one encoded deadline stands for a whole stretch.
func (ev *Evaluation) repair(meter *search.Meter) (misses Misses) {
	enc := ev.encoding
	// A repair puts reports after this instant, which would make a stop that
	// takes no time a millisecond late.
	found := repair.Find(enc.asIfFired(), enc.moment(), enc.hint(), meter)
	times := found.Space.Witness()
	ev.space = dtp.NewSpace(&dtp.Problem{Events: enc.events, Constraints: found.Space.Problem.Constraints}, enc.moment(), meter)
	ev.space.SetWitness(times)
	ev.Repaired = true
	ev.unmoved = found.Loose
	for _, given := range found.GivenUp {
		if link := enc.link(given.Index); link != nil {
			misses = append(misses, enc.missOf(link, given.By))
		}
	}
	skipped := func(l dtp.Limit) bool { return !l.Deadline && !enc.facts.Known(l.To) && times.Shortfall(l.Edge) > 0 }
	ev.deadlocked = slices.ContainsFunc(enc.constraints, func(link dtp.Constraint) bool {
		return !link.Expectation && !slices.ContainsFunc(link.Disjuncts, func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, skipped) })
	})
	return misses
}

// asIfFired returns the encoding's problem with the trucks' reports as events like any other.
func (enc *encoding) asIfFired() *dtp.Problem {
	events := slices.Clone(enc.events)
	for own, n := range enc.nodes {
		if enc.locations[n].Truck != NoTruck {
			events[own].Observed, events[own].Trigger = false, stp.Origin
		}
	}
	return &dtp.Problem{Events: events, Constraints: enc.constraints}
}

// Linked reports whether any link still bears on the state.
func (ev *Evaluation) Linked() bool { return ev.encoding.linkedNodes > 1 }

// Latest returns the last time at which an event that is next for its truck, or
// on no tour, can take place without a further miss. Where links offer choices
// it may be later than that.
func (ev *Evaluation) Latest(n stp.Node) plans.Time { return ev.space.Bounds(ev.encoding.local[n]).Max }

// LatestReport is Latest for a report that may take longer than it is expected to.
func (ev *Evaluation) LatestReport(n stp.Node) plans.Time {
	if mayOverrun := ev.space.Problem.WithoutExpectedMaxima(); mayOverrun != ev.space.Problem {
		return dtp.NewSpace(mayOverrun, ev.encoding.moment(), new(search.Meter)).Bounds(ev.encoding.local[n]).Max
	}
	return ev.Latest(n)
}

// Deadline returns how long the evaluation lasts, at least, if nothing takes place.
func (ev *Evaluation) Deadline() plans.Time {
	deadline, _ := ev.space.Deadline(ev.space.Pending())
	return deadline
}

// NextLoss returns how long a repaired evaluation can do without news before it has
// to give up more. Its Deadline does not tell, as the misses that it has keep growing.
func (ev *Evaluation) NextLoss(budget int64) plans.Time {
	if ev.unmoved == nil {
		return plans.Forever
	}
	space := ev.overrunSpace(ev.unmoved, budget)
	deadline, exact := space.Deadline(space.Pending())
	if !exact && deadline <= ev.encoding.Now {
		return plans.Forever // or it would be asked again each millisecond
	}
	return deadline
}

// overrunSpace returns the space of the evaluation's problem or a looser one, in which reports may be late.
func (ev *Evaluation) overrunSpace(problem *dtp.Problem, budget int64) *dtp.Space {
	problem = &dtp.Problem{Events: ev.encoding.events, Constraints: problem.Constraints}
	space := dtp.NewSpace(problem.WithoutExpectedMaxima(), ev.encoding.moment(), &search.Meter{Left: budget})
	space.SetWitness(ev.space.Witness())
	return space
}

// Drivable reports whether every way has a time, and no trucks wait for each other for ever.
func (ev *Evaluation) Drivable() bool {
	drivable := !ev.deadlocked
	for i := range ev.encoding.Trucks {
		drivable = drivable && ev.encoding.knowsTheWay(i)
	}
	return drivable
}

// Awaited returns the reports that could come next.
func (st *State) Awaited() (reports []stp.Node) {
	for i := range st.Trucks {
		if st.Trucks[i].Awaited() {
			reports = append(reports, st.Head(i))
		}
	}
	for _, n := range st.others {
		if event := st.Problem.Events[n]; event.Observed && !st.Facts.Known(n) && st.Facts.Known(event.Trigger) {
			reports = append(reports, n)
		}
	}
	return reports
}

func (ev *Evaluation) overloadedTrucks() (trucks int) {
	for _, miss := range ev.Misses {
		if miss.Key.Rule == plans.RuleCapacity {
			trucks++
		}
	}
	return trucks
}

// noWorseThan reports whether an evaluation gives up no more than another. Goods
// that do not fit cannot be loaded, so no time is worth an overload.
func (ev *Evaluation) noWorseThan(other *Evaluation) bool {
	if own, others := ev.overloadedTrucks(), other.overloadedTrucks(); own != others {
		return own < others
	}
	if ev.deadlocked != other.deadlocked {
		return other.deadlocked
	}
	var levels route.Priorities
	for _, miss := range slices.Concat(ev.Misses, other.Misses) {
		levels = levels.With(miss.Priority)
	}
	return ev.Misses.cost(levels) <= other.Misses.cost(levels)
}

// Focus keeps an evaluation cheap in a large linked fleet. The evaluation looks in full only
// at a core: the trucks marked here, those with an order due, and those that links hold
// up. It also shows their linked neighbours, and takes any into the core that is held up.
type Focus struct {
	// Trucks marks those whose facts or routes have changed since the prior forecast.
	Trucks []bool
	// Prior and its Misses stand for the trucks that are not shown.
	Prior  *Forecast
	Misses Misses
}

// core returns the core of the focus with one more truck, or nil for all trucks.
func (st *State) core(also int) []bool {
	if st.Focus == nil || len(st.Trucks) == 1 {
		return nil
	}
	core := slices.Clone(st.Focus.Trucks)
	for i := range core {
		t := &st.Trucks[i]
		due := !t.Finished() && !t.Awaited() && st.Focus.Prior.Time(st.Head(i)) <= st.Now
		core[i] = core[i] || due || st.Focus.Prior.heldUp[i] || i == also
	}
	return core
}

// growCore adds the trucks that are held up to a core, and reports whether any was new.
// A delay tends to travel on, so it also adds the trucks fewer than reach links away.
func (st *State) growCore(core, heldUp []bool, reach int) (grown bool) {
	front := addToCore(core, heldUp)
	grown = slices.Contains(front, true)
	for ; grown && reach > 1; reach-- {
		next := make([]bool, len(core))
		for i := range st.links {
			if st.bearsOn(&st.links[i], front) {
				st.markTrucks(&st.links[i], next)
			}
		}
		front = addToCore(core, next)
	}
	return grown
}

// addToCore adds some trucks to a core, and marks those that are new to it. A nil core has all already.
func addToCore(core, trucks []bool) (added []bool) {
	added = make([]bool, len(core))
	for i := range core {
		added[i] = trucks[i] && !core[i]
		core[i] = core[i] || trucks[i]
	}
	return added
}
