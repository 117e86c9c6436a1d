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
	// losses are the constraints that are given up, the latest word last.
	losses []loss
	// violation is the message of a violation whose repair comes next.
	violation string
}

type loss struct {
	constraint plans.ConstraintIndex
	message    string
	// past is set once the loss is known to be history.
	past bool
}

// pass drops the warnings whose deadlines are over by now.
func (k *risk) pass(now plans.Time) {
	k.warnings = slices.DeleteFunc(k.warnings, func(w dispatch.Record) bool { return *w.Deadline < now })
}

// note takes in a record. One for a truck updates that truck's notice.
func (k *risk) note(record dispatch.Record, forTruck bool) {
	switch record.Type {
	case dispatch.TypeWarning:
		if record.Deadline != nil {
			k.warnings = append(k.warnings, record)
		}
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		k.warnings = slices.DeleteFunc(k.warnings, func(w dispatch.Record) bool { return slices.Contains(w.Events, record.Event) })
	case dispatch.TypeWithdraw:
		arrival := plans.StopName(strings.TrimSuffix(string(record.Event), ".go")).Arrive()
		k.warnings = slices.DeleteFunc(k.warnings, func(w dispatch.Record) bool { return slices.Contains(w.Events, arrival) })
	case dispatch.TypeViolation:
		k.violation = record.Message
	case dispatch.TypeRepair, dispatch.TypeCleared:
		k.concede(record, forTruck && record.Type == dispatch.TypeRepair)
		k.violation = ""
	}
}

// concede brings the losses up to date with a record. With reword, those that
// stand already take its words.
func (k *risk) concede(record dispatch.Record, reword bool) {
	news := map[plans.ConstraintIndex]bool{}
	for _, concession := range record.GivenUp {
		news[concession.Index] = true
	}
	k.losses = slices.DeleteFunc(k.losses, func(l loss) bool {
		if slices.Contains(record.Restored, l.constraint) || reword && news[l.constraint] {
			return true
		}
		delete(news, l.constraint)
		return false
	})
	for _, concession := range record.GivenUp {
		if news[concession.Index] {
			k.losses = append(k.losses, loss{constraint: concession.Index, message: cmp.Or(k.violation, record.Message)})
		}
	}
}

// state returns the worst that stands, the words that matter most, and the deadline of a warning.
func (k *risk) state(machine *dispatch.Machine) (state client.State, trouble string, deadline plans.Time) {
	state, deadline = client.OnTrack, plans.Forever
	if len(k.warnings) > 0 {
		last := k.warnings[len(k.warnings)-1]
		state, trouble, deadline = client.Warned, last.Message, *last.Deadline
	}
	if len(k.losses) == 0 {
		return state, trouble, deadline
	}
	for i := range slices.Backward(k.losses) {
		l := &k.losses[i]
		if l.past = l.past || isHistory(machine, l.constraint); !l.past {
			return client.Violated, l.message, plans.Forever
		}
	}
	return client.Violated, cmp.Or(trouble, k.losses[len(k.losses)-1].message), plans.Forever
}

// noteStranded puts a live run at risk while it has stops that wait for an operator.
func noteStranded(status *client.Status, plan *plans.Plan) {
	var stranded []plans.StopName
	for i := range plan.Orders {
		if plan.Orders[i].Stranded {
			stranded = append(stranded, plan.Orders[i].Name)
		}
	}
	if status.Stranded = len(stranded); status.Stranded > 0 && status.State == client.OnTrack {
		status.State, status.Trouble = client.Warned, "No truck has "+present.List(stranded)+"."
	}
}

// expectedLate words the worst lateness in advice of which no record has told. A silent
// truck's times are a guess, and that is no ground for a violation.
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

func noteLate(status *client.Status, trouble string) {
	if status.State == client.OnTrack && trouble != "" {
		status.State, status.Trouble = client.Warned, trouble
	}
}

// isHistory reports whether all the events that a constraint bears on have taken place.
func isHistory(machine *dispatch.Machine, index plans.ConstraintIndex) bool {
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
