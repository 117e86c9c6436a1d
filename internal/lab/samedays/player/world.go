package main

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// luck holds the chance of each mishap.
type luck struct {
	// noise is by how much durations vary, as a share.
	noise float64
	// These befall the work.
	stuck, failed, outOfTurn float64
	// These befall its reports.
	late, lost, repeated, corrected, foretold float64
}

// world makes the observed events take place, and reports them.
type world struct {
	dice
	luck luck
	// scale is the size of a delay that matters to the plan.
	scale   plans.Time
	inbox   []message
	started map[plans.EventName]bool
	// lastStop is the stop at whose place each truck is.
	lastStop map[plans.Agent]plans.StopName
}

type message struct {
	received plans.Time
	truck    plans.Agent
	dispatch.Report
}

func newWorld(d dice, plan *plans.Plan) *world {
	w := &world{dice: d, scale: timeScale(plan), started: map[plans.EventName]bool{}, lastStop: map[plans.Agent]plans.StopName{}}
	w.luck.noise = pick(d, 0, 0.1, 0.3, 0.6)
	if !d.oneIn(5) {
		chance := func(p float64) float64 { return pick(d, 0, p) }
		w.luck = luck{
			noise: w.luck.noise, stuck: chance(0.08), failed: chance(0.12), outOfTurn: chance(0.08),
			late: chance(0.2), lost: chance(0.1), repeated: chance(0.1), corrected: chance(0.06), foretold: chance(0.15),
		}
	}
	if len(plan.Tours) > 0 && len(plan.Events) > 200 {
		w.luck = luck{noise: 0.2, stuck: 0.01, failed: 0.01, late: 0.03, lost: 0.01, foretold: 0.02}
	}
	w.startFollowers(plan, plans.Start, 0)
	return w
}

// timeScale returns the median size of the plan's bounds.
func timeScale(plan *plans.Plan) plans.Time {
	if len(plan.Tours) > 0 {
		return 20 * plans.Minute
	}
	sizes := []plans.Time{2}
	for _, constraint := range plan.Constraints {
		for _, bound := range slices.Concat(constraint.Any...) {
			for _, t := range []plans.Time{bound.Min, bound.Max} {
				if t != 0 && !t.Open() {
					sizes = append(sizes, max(t, -t))
				}
			}
		}
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

func (w *world) delay() plans.Time { return 1 + w.upTo(w.scale) }

func (w *world) next() plans.Time {
	next := plans.Forever
	for _, m := range w.inbox {
		next = min(next, m.received)
	}
	return next
}

// take returns the reports that have come in by now.
func (w *world) take(now plans.Time) (reports []dispatch.Report) {
	slices.SortStableFunc(w.inbox, func(a, b message) int { return cmp.Compare(a.received, b.received) })
	for len(w.inbox) > 0 && w.inbox[0].received <= now {
		reports = append(reports, w.inbox[0].Report)
		w.inbox = w.inbox[1:]
	}
	return reports
}

// post sends a report through a network that may delay and repeat it.
func (w *world) post(truck plans.Agent, report dispatch.Report) {
	w.started[report.Event] = true
	m := message{report.At, truck, report}
	if w.chance(w.luck.late) {
		m.received += w.delay()
	}
	w.inbox = append(w.inbox, m)
	if w.chance(w.luck.repeated) {
		m.received += w.delay()
		w.inbox = append(w.inbox, m)
	}
	if w.chance(w.luck.corrected) {
		m.received += w.delay()
		m.At = min(m.received, max(0, m.At+w.delay()/2-w.delay()/2))
		m.Correction = w.oneIn(2)
		w.inbox = append(w.inbox, m)
	}
}

func (w *world) recall(event plans.EventName) {
	delete(w.started, event)
	w.inbox = slices.DeleteFunc(w.inbox, func(m message) bool { return m.Event == event })
}

// vary returns how long something really takes.
func (w *world) vary(nominal plans.Time) plans.Time {
	if nominal.Open() {
		nominal = w.delay()
	}
	takes := nominal + w.upTo(plans.Time(1.5*w.luck.noise*float64(nominal))) - plans.Time(w.luck.noise*float64(nominal))/2
	if w.chance(w.luck.stuck) {
		takes += 4 * w.delay()
	}
	return takes
}

func (w *world) observe(machine *dispatch.Machine, record dispatch.Record) {
	plan := machine.Catalog().Compact()
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		w.startFollowers(plan, record.Event, record.At)
	case dispatch.TypeWithdraw:
		w.recall(stopName(record.Event).Arrive())
		w.recall(stopName(record.Event).Done())
	}
	if tour, stop, step := findStop(plan, record.Event); tour != nil && record.Type == dispatch.TypeFire {
		w.drive(machine, record, tour, stop, step)
	}
}

// startFollowers times the events whose after range counts from an event.
func (w *world) startFollowers(plan *plans.Plan, event plans.EventName, at plans.Time) {
	for _, e := range plan.Events {
		if e.After != nil && e.After.Event == event && !w.started[e.Name] {
			spread := min(e.After.Max-e.After.Min, 10*w.scale)
			w.post(e.Agent, dispatch.Report{Event: e.Name, At: at + w.vary(e.After.Min+w.upTo(spread))})
		}
	}
}

// reportOverdue gets a run going that waits for a report which nobody is about to make.
func (w *world) reportOverdue(machine *dispatch.Machine, now plans.Time) {
	plan := machine.Catalog().Compact()
	for _, e := range plan.Events {
		if !e.Observed || happened(machine, e.Name) || isOfOrder(plan, e.Name) {
			continue
		}
		if tour, stop, step := findStop(plan, e.Name); tour == nil || happened(machine, tour.Stops[stop].Name.Events()[step-1]) {
			w.post(e.Agent, dispatch.Report{Event: e.Name, At: now + w.delay()})
			return
		}
	}
}

// startUnprompted times most of the observed events that nothing sets off, near a schedule.
func (w *world) startUnprompted(plan *plans.Plan, schedule plans.Times) {
	for _, e := range plan.Events {
		at, scheduled := schedule[e.Name]
		if tour, _, _ := findStop(plan, e.Name); tour == nil && scheduled && e.Observed && e.After == nil && !w.oneIn(5) {
			w.post(e.Agent, dispatch.Report{Event: e.Name, At: at + w.vary(0)})
		}
	}
}

// mistake returns input that a careless client might send.
func (w *world) mistake(machine *dispatch.Machine, now plans.Time) dispatch.Input {
	report := dispatch.Report{Event: pick(w.dice, machine.Catalog().Compact().Events...).Name, At: now}
	switch w.IntN(16) {
	case 0:
		report.Event += "x"
	case 1:
		report.At = -w.delay()
	case 2, 3:
		report.At += w.delay()
	case 4, 5:
		report.Outcome = pick(w.dice, plans.Failed, plans.Failed, "eaten")
	case 6, 7:
		report.At += w.delay()
		report.Expected = true
	case 8:
		report.Note = "side door"
	case 9:
		return dispatch.Input{Cancel: w.oneIn(3)}
	case 10, 11:
		report.At = w.upTo(now)
	}
	return dispatch.Input{Reports: []dispatch.Report{report}}
}
