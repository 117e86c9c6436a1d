package dispatch_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/referee"
	"github.com/dispatcher/dispatcher/plans"
)

// mishaps holds the spread of drives and services, and the chance of each mishap.
type mishaps struct {
	noise                        float64
	lost, late, repeated, double float64
	// unbidden is for going on without an order, and outOfTurn for making another stop first.
	unbidden, outOfTurn float64
}

// hidesTimes reports whether the dispatcher may have to guess a time that counts.
func (m mishaps) hidesTimes() bool { return m.lost+m.late+m.unbidden+m.outOfTurn > 0 }

// road plays the drivers and their radios, and keeps the day as it really went.
type road struct {
	mishaps
	*rand.Rand
	judge   *referee.Judge
	drivers []*roadDriver
	orders  plans.Times
	truth   referee.Day
	// post holds the reports on their way, and closed the events that have a record.
	post             []postedReport
	closed, reported map[plans.EventName]bool
}

type postedReport struct {
	dispatch.Report
	received plans.Time
}

type roadDriver struct {
	truck plans.Agent
	place plans.Place
	// sentTo lists the stops of the orders to leave, and stop is the one being made.
	sentTo []plans.StopName
	stop   plans.StopName
	leg    referee.Leg
	// next is the step ahead. It is taken at due, or sooner on an order.
	next plans.Step
	due  plans.Time
}

func newRoad(plan *plans.Plan, judge *referee.Judge, m mishaps, seed uint64) *road {
	r := &road{
		mishaps: m, Rand: rand.New(rand.NewPCG(seed, 4)), judge: judge, orders: plans.Times{},
		truth:  referee.Day{Routes: referee.Routes{}, Times: plans.Times{}},
		closed: map[plans.EventName]bool{}, reported: map[plans.EventName]bool{},
	}
	for _, tour := range plan.Tours {
		r.drivers = append(r.drivers, &roadDriver{truck: tour.Truck, place: tour.From, due: plans.Forever})
	}
	return r
}

func (r *road) happens(chance float64) bool { return r.Float64() < chance }

func (r *road) upTo(most plans.Time) plans.Time {
	return plans.Second * plans.Time(1+r.Int64N(int64(most/plans.Second)))
}

func (r *road) varied(nominal plans.Time) plans.Time {
	return plans.Time(float64(nominal) * math.Exp(r.noise*r.NormFloat64()))
}

// hear takes in a record.
func (r *road) hear(record dispatch.Record) {
	r.reported[record.Event] = r.reported[record.Event] || record.Type == dispatch.TypeReport
	if r.closed[record.Event] = true; record.Type != dispatch.TypeFire {
		return
	}
	r.orders[record.Event] = record.At
	if stop, leaves := strings.CutSuffix(string(record.Event), ".go"); leaves {
		d := r.drivers[slices.IndexFunc(r.drivers, func(d *roadDriver) bool { return d.truck == record.Agent })]
		d.sentTo = append(d.sentTo, plans.StopName(stop))
	}
}

// drive lets every driver take the steps that are due.
func (r *road) drive(now plans.Time) {
	for _, d := range r.drivers {
		for r.takeStep(d, now) {
			d.next = (d.next + 1) % 4
		}
	}
}

func (r *road) takeStep(d *roadDriver, now plans.Time) bool {
	_, mayBegin := r.orders[d.stop.Begin()]
	switch {
	case d.next == plans.StepGo:
		if d.stop = r.nextStop(d, now); d.stop == "" {
			return false
		}
		d.leg = r.judge.Leg(d.truck, d.place, d.stop)
		d.place, d.due = d.leg.To, now+r.varied(d.leg.Drive)
		r.truth.Routes[d.truck] = append(r.truth.Routes[d.truck], d.stop)
	case d.next == plans.StepBegin && (mayBegin || d.due <= now):
		d.due = now + r.varied(d.leg.Service)
	case d.due <= now:
		d.due = plans.Forever
		if sent := r.report(d.stop.Events()[d.next], now, d.next == plans.StepArrive); !sent || r.happens(r.unbidden) {
			d.due = now + r.upTo(2*plans.Minute)
		}
	default:
		return false
	}
	r.truth.Times[d.stop.Events()[d.next]] = now
	return true
}

// nextStop returns where a driver who is free leaves for now, if anywhere.
func (r *road) nextStop(d *roadDriver, now plans.Time) plans.StopName {
	made := func(stop plans.StopName) bool { return slices.Contains(r.truth.Routes[d.truck], stop) }
	d.sentTo = slices.DeleteFunc(d.sentTo, made)
	if len(d.sentTo) > 0 && !r.happens(r.outOfTurn) {
		return d.sentTo[0]
	}
	if len(d.sentTo) == 0 && d.due > now {
		return ""
	}
	ahead := slices.DeleteFunc(r.judge.Route(d.truck), made)
	if d.due = plans.Forever; len(ahead) == 0 {
		return ""
	}
	if len(d.sentTo) == 0 {
		return ahead[0]
	}
	return ahead[r.IntN(min(4, len(ahead)))]
}

// report posts a report with whatever befalls it, and returns false if it is lost.
func (r *road) report(event plans.EventName, now plans.Time, geofenced bool) bool {
	if r.happens(r.lost) {
		return false
	}
	received := now
	if r.happens(r.late) {
		received += r.upTo(20 * plans.Minute)
	}
	r.post = append(r.post, postedReport{dispatch.Report{Event: event, At: now}, received})
	if r.happens(r.repeated) {
		r.post = append(r.post, postedReport{dispatch.Report{Event: event, At: now}, received + r.upTo(30*plans.Minute)})
	}
	if again := now + r.upTo(10*plans.Minute); geofenced && r.happens(r.double) {
		r.post = append(r.post, postedReport{dispatch.Report{Event: event, At: again}, max(again, received)})
	}
	return true
}

// next returns when a driver or a report is next due.
func (r *road) next() plans.Time {
	next := plans.Forever
	for _, d := range r.drivers {
		next = min(next, d.due)
	}
	for _, posted := range r.post {
		next = min(next, posted.received)
	}
	return next
}

func (r *road) deliver(now plans.Time) (reports []dispatch.Report) {
	r.post = slices.DeleteFunc(r.post, func(posted postedReport) bool {
		if posted.received <= now {
			reports = append(reports, posted.Report)
		}
		return posted.received <= now
	})
	return reports
}

// ringRound is the operator who asks, once all is quiet, about work that the run still waits for.
func (r *road) ringRound(now plans.Time) {
	for _, d := range r.drivers {
		for _, stop := range r.truth.Routes[d.truck] {
			if at, finished := r.truth.Times[stop.Done()]; finished && !r.closed[stop.Done()] {
				r.post = append(r.post, postedReport{dispatch.Report{Event: stop.Done(), At: at}, now + plans.Minute})
			}
		}
	}
}

// broken returns what the true day broke. No report says when a truck left or
// began, so an order gives the time unless the truck had finished that step before
// it came. If the report of that never got through, the order may count as well.
func (r *road) broken() []string {
	var names []string
	for _, obeyedInSilence := range []bool{false, true} {
		day := referee.Day{Routes: r.truth.Routes, Times: maps.Clone(r.truth.Times)}
		for _, stop := range slices.Concat(slices.Collect(maps.Values(day.Routes))...) {
			for _, step := range []plans.Step{plans.StepGo, plans.StepBegin} {
				order, report := stop.Events()[step], stop.Events()[step+1]
				if at, fired := r.orders[order]; fired && (at <= day.Times[report] || obeyedInSilence && !r.reported[report]) {
					day.Times[order], day.Times[report] = at, max(at, day.Times[report])
				}
			}
		}
		names = append(names, r.judge.Broken(day)...)
	}
	return names
}
