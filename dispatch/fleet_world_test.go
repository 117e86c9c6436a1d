package dispatch_test

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// fleetLuck says what befalls the reports of a day. Each figure is a chance.
type fleetLuck struct {
	noise                      float64
	fail, late, lose, foretell float64
}

// fleetWorld is trucks that do as they are told, and a network that is not so reliable.
type fleetWorld struct {
	*replay.Script
	luck   fleetLuck
	random *rand.Rand
	// held are the reports on their way, and made the events that trucks have reported.
	held []heldReport
	made map[plans.EventName]bool
}

type heldReport struct {
	until plans.Time
	dispatch.Report
}

func newFleetWorld(machine *dispatch.Machine, luck fleetLuck, seed uint64) *fleetWorld {
	return &fleetWorld{
		Script: replay.NewVaried(machine, simulator.Day{Noise: luck.noise, Seed: seed}.Takes),
		luck:   luck, random: rand.New(rand.NewPCG(seed, 6)), made: map[plans.EventName]bool{},
	}
}

func (w *fleetWorld) chance(p float64) bool { return w.random.Float64() < p }

func (w *fleetWorld) minutes(most int) plans.Time {
	return plans.Time(1+w.random.IntN(most)) * plans.Minute
}

func (w *fleetWorld) Next() plans.Time {
	next := w.Script.Next()
	for _, h := range w.held {
		next = min(next, h.until)
	}
	return next
}

func (w *fleetWorld) Observe(r dispatch.Record) error {
	name, isGo := strings.CutSuffix(string(r.Event), ".go")
	switch stop := plans.StopName(name); {
	case r.Type == dispatch.TypeWithdraw:
		// An arrival that was made before may still come in.
		w.held = slices.DeleteFunc(w.held, func(h heldReport) bool {
			return h.Event == stop.Done() || h.Event == stop.Arrive() && (h.Expected || h.At >= r.At)
		})
		delete(w.made, stop.Arrive())
		delete(w.made, stop.Done())
	case r.Type == dispatch.TypeFire && isGo && w.chance(w.luck.foretell):
		w.held = append(w.held, heldReport{r.At + 1, dispatch.Report{Event: stop.Arrive(), At: r.At + w.minutes(40), Expected: true}})
	}
	return w.Script.Observe(r)
}

func (w *fleetWorld) take(now plans.Time, plan *plans.Plan) (reports []dispatch.Report) {
	for _, r := range w.Take(now).Reports {
		if w.made[r.Event] {
			continue
		}
		w.made[r.Event] = true
		h, stop := heldReport{now, r}, stopWithEvent(plan, r.Event)
		switch {
		case stop == nil || stop.IsBreak():
		case r.Event == stop.Name.Done() && w.chance(w.luck.fail):
			h.Outcome = plans.Failed
		case r.Event == stop.Name.Arrive() && w.chance(w.luck.lose) && !mayPause(plan, stop):
			// The driver serves the stop without waiting for the order.
			h.Event, h.At = stop.Name.Done(), stop.Opens(now)+stop.Service
			h.until, w.made[h.Event] = h.At, true
		}
		if stop != nil && !stop.Anywhere && w.chance(w.luck.late) {
			h.until += w.minutes(15)
		}
		w.held = append(w.held, h)
	}
	w.held = slices.DeleteFunc(w.held, func(h heldReport) bool {
		if h.until <= now {
			reports = append(reports, h.Report)
		}
		return h.until <= now
	})
	return reports
}

func stopWithEvent(plan *plans.Plan, event plans.EventName) *plans.Stop {
	name := plans.StopName(event[:strings.LastIndexByte(string(event), '.')])
	for _, tour := range plan.Tours {
		if i := slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == name }); i >= 0 {
			return &tour.Stops[i]
		}
	}
	return nil
}

// mayPause reports whether a stop's truck can be told to pause, which it would not do during a service.
func mayPause(plan *plans.Plan, stop *plans.Stop) bool {
	return slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool {
		return slices.ContainsFunc(t.Stops, func(s plans.Stop) bool { return s.Name == stop.Name }) &&
			(t.Rest != plans.Rest{} || slices.ContainsFunc(t.Stops, func(s plans.Stop) bool { return s.Anywhere }))
	})
}
