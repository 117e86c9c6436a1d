package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// ErrDiverged says that the steps of a recording did not give its records.
var ErrDiverged = errors.New("the replay departs from the recording")

// Repeat takes the recorded steps on a new machine, at the instants at which
// the daemon took them, and checks that each gives the recorded records. Those
// of an outdated recording are taken as they are.
func (r *Recording) Repeat(ctx context.Context, machine *dispatch.Machine, emit func(dispatch.Record) error) error {
	for _, step := range r.Steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		out, err := dispatch.Output{Records: step.Records}, error(nil)
		if r.Outdated(machine.Catalog().Compact()) {
			err = machine.Adopt(step.Now, step.Records)
		} else {
			out, err = machine.Step(step.Now, step.Input)
		}
		if err != nil {
			return fmt.Errorf("at %s: %w", instant(machine, step.Now), err)
		}
		for _, record := range out.Records {
			if err := emit(record); err != nil {
				return err
			}
		}
		if !slices.EqualFunc(out.Records, step.Records, dispatch.Record.SameDecision) {
			return fmt.Errorf("%w at %s: it was edited, or made by a version that decides otherwise", ErrDiverged, instant(machine, step.Now))
		}
	}
	return nil
}

// Outdated reports whether the recording of a plan was decided by other rules than today's.
func (r *Recording) Outdated(plan *plans.Plan) bool {
	return len(plan.Tours) > 0 && r.TourRules != TourRules
}

// Script returns the recorded day as a world for a new machine that may decide
// otherwise. An event that follows another takes as long as it did, a drive is
// delayed by as much, and all else happens when it did. compiled is the machine's plan.
func (r *Recording) Script(compiled *compile.Compiled, machine *dispatch.Machine) (*Script, error) {
	past, err := r.history(compiled)
	if err != nil {
		return nil, err
	}
	s := newScript(machine)
	for _, step := range r.Steps {
		for _, report := range step.Input.Reports {
			cause, follows := past.causes[report.Event]
			from, happened := past.times[cause]
			if report.Expected {
				continue // it was said of another day
			}
			if at, withdrawn := past.withdrawn[report.Event]; withdrawn && report.At <= at {
				continue // the arrival of a truck that was removed says nothing of the next one's drive
			}
			if !follows || !happened || report.At < from {
				s.report(max(step.Now, report.At), report)
				continue
			}
			nominal, onTour := past.nominal[report.Event]
			s.cues[report.Event] = append(s.cues[report.Event], cue{
				takes:         report.At - from - nominal,
				beyondNominal: onTour,
				delay:         max(0, step.Now-report.At),
				report:        report,
			})
		}
		if step.Input.Amendment != nil || step.Input.Cancel {
			s.post(step.Now, dispatch.Input{Amendment: step.Input.Amendment, Cancel: step.Input.Cancel})
		}
	}
	s.followPlan()
	return s, nil
}

// history is what a recording tells of its events.
type history struct {
	times plans.Times
	// causes maps an observed event to the one that sets it off.
	causes map[plans.EventName]plans.EventName
	// nominal holds the nominal drive and service times of the routes as driven.
	nominal plans.Times
	// withdrawn holds when the order that an arrival answers was last taken back.
	withdrawn plans.Times
}

// history has a machine of its own adopt the records, since handovers, rests and
// placed orders change the plan in ways that the inputs do not show.
func (r *Recording) history(compiled *compile.Compiled) (history, error) {
	plan := compiled.Catalog().Compact()
	witness, err := dispatch.New(compiled, dispatch.Options{Force: true})
	if err != nil {
		return history{}, err
	}
	past := history{plans.Times{plans.Start: 0}, map[plans.EventName]plans.EventName{}, plans.Times{}, plans.Times{}}
	past.addCauses(plan)
	trips := NewTrips(plan)
	for _, step := range r.Steps {
		before := witness.Catalog()
		if err := witness.Adopt(step.Now, step.Records); err != nil {
			return history{}, fmt.Errorf("at %s: %w", instant(witness, step.Now), err)
		}
		if catalog := witness.Catalog(); catalog != before {
			past.addCauses(catalog.Compact())
			trips.Amend(catalog.Compact())
		}
		for _, record := range step.Records {
			past.add(record, trips)
		}
	}
	return past, nil
}

func (h history) add(record dispatch.Record, trips *Trips) {
	switch record.Type {
	case dispatch.TypeWithdraw:
		h.withdrawn[Arrival(record.Event)] = record.At
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		if h.times[record.Event] = record.At; record.Corrects != nil {
			return
		}
		if answer, nominal, isOrder := trips.OrderAt(record.Event, record.At); isOrder {
			h.nominal[answer] = nominal
		}
	}
}

func (h history) addCauses(plan *plans.Plan) {
	for _, event := range plan.Events {
		if event.After != nil {
			h.causes[event.Name] = event.After.Event
		}
	}
}
