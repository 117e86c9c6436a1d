package daemon

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// risk follows, from a run's records, the warnings and violations that still stand.
type risk struct {
	warnings []dispatch.Record
	// losses are the constraints that are given up, the latest last.
	losses []loss
	// violation is the message of a violation whose repair record is still to come.
	violation string
}

type loss struct {
	constraint plans.ConstraintIndex
	message    string
	// past is set once all events of the constraint have taken place.
	past bool
}

// dropExpired drops the warnings whose deadlines are over by now.
func (r *risk) dropExpired(now plans.Time) {
	r.warnings = slices.DeleteFunc(r.warnings, func(w dispatch.Record) bool { return *w.Deadline < now })
}

// observe follows a record. A repair that is addressed to a truck replaces the messages of its losses.
func (r *risk) observe(record dispatch.Record, forTruck bool) {
	switch record.Type {
	case dispatch.TypeWarning:
		if record.Deadline != nil {
			r.warnings = append(r.warnings, record)
		}
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		r.warnings = slices.DeleteFunc(r.warnings, func(w dispatch.Record) bool { return slices.Contains(w.Events, record.Event) })
	case dispatch.TypeWithdraw:
		arrival := plans.StopName(strings.TrimSuffix(string(record.Event), ".go")).Arrive()
		r.warnings = slices.DeleteFunc(r.warnings, func(w dispatch.Record) bool { return slices.Contains(w.Events, arrival) })
	case dispatch.TypeViolation:
		r.violation = record.Message
	case dispatch.TypeRepair, dispatch.TypeCleared:
		r.updateLosses(record, forTruck && record.Type == dispatch.TypeRepair)
		r.violation = ""
	}
}

// updateLosses brings the losses up to date with a record. With reword, those that stand already take its message.
func (r *risk) updateLosses(record dispatch.Record, reword bool) {
	news := map[plans.ConstraintIndex]bool{}
	for _, concession := range record.GivenUp {
		news[concession.Index] = true
	}
	r.losses = slices.DeleteFunc(r.losses, func(l loss) bool {
		if slices.Contains(record.Restored, l.constraint) || reword && news[l.constraint] {
			return true
		}
		delete(news, l.constraint)
		return false
	})
	for _, concession := range record.GivenUp {
		if news[concession.Index] {
			r.losses = append(r.losses, loss{constraint: concession.Index, message: cmp.Or(r.violation, record.Message)})
		}
	}
}

// state returns the run's state, the message that best explains it, and the deadline of a warning.
func (r *risk) state(machine *dispatch.Machine) (state client.State, trouble string, deadline plans.Time) {
	state, deadline = client.OnTrack, plans.Forever
	if len(r.warnings) > 0 {
		last := r.warnings[len(r.warnings)-1]
		state, trouble = client.Warned, last.Message
		deadline = *last.Deadline
	}
	if len(r.losses) == 0 {
		return state, trouble, deadline
	}
	for i := range slices.Backward(r.losses) {
		l := &r.losses[i]
		l.past = l.past || isPast(machine, l.constraint)
		if !l.past {
			return client.Violated, l.message, plans.Forever
		}
	}
	return client.Violated, cmp.Or(trouble, r.losses[len(r.losses)-1].message), plans.Forever
}

// warnOfStranded puts a live run at risk while it has stops that wait for an operator.
func warnOfStranded(status *client.Status, plan *plans.Plan) {
	var stranded []plans.StopName
	for i := range plan.Orders {
		if plan.Orders[i].Stranded {
			stranded = append(stranded, plan.Orders[i].Name)
		}
	}
	status.Stranded = len(stranded)
	if status.Stranded > 0 && status.State == client.OnTrack {
		status.State, status.Trouble = client.Warned, "No truck has "+present.List(stranded)+"."
	}
}

// expectedLate describes the worst lateness that advice expects and no record has announced. A silent
// truck's times are a guess, which is no ground for a violation.
func expectedLate(plan *plans.Plan, advice *client.Advice) (trouble string) {
	var worst plans.Time
	for i := 0; i < len(plan.Tours) && len(advice.GivenUp) == 0; i++ {
		for k := range plan.Tours[i].Stops {
			stop := &plan.Tours[i].Stops[k]
			if begin, known := advice.Schedule[stop.Name.Begin()]; known && begin >= advice.Now && stop.Lateness(begin) > worst {
				worst = stop.Lateness(begin)
				trouble = fmt.Sprintf("%s is expected to be late at %s.", plan.Tours[i].Truck, stop.Name)
			}
		}
	}
	return trouble
}

func warnOfLateness(status *client.Status, trouble string) {
	if status.State == client.OnTrack && trouble != "" {
		status.State, status.Trouble = client.Warned, trouble
	}
}

// isPast reports whether all the events that a constraint bears on have taken place.
func isPast(machine *dispatch.Machine, index plans.ConstraintIndex) bool {
	catalog := machine.Catalog()
	pending := func(event plans.EventName) bool {
		_, happened := machine.Time(event)
		return !happened && event != plans.Start
	}
	truck, tours := catalog.Truck(index), catalog.Compact().Tours
	tour := slices.IndexFunc(tours, func(t plans.Tour) bool { return t.Truck == truck })
	if tour < 0 {
		return !slices.ContainsFunc(catalog.Constraint(index).Events(), pending)
	}
	for _, stop := range tours[tour].Stops {
		if window, has := catalog.Tour(tour).Of(plans.TourKey{Rule: plans.RuleWindow, Stop: stop.Name}); has && window == index {
			return !pending(stop.Name.Begin())
		}
	}
	return !slices.ContainsFunc(tours[tour].Stops, func(stop plans.Stop) bool { return pending(stop.Name.Done()) })
}
