package run

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// stopAt returns the stop and the step that an event is, or nil.
func stopAt(set *part.Set, at dtp.Address) (*plans.Stop, plans.Step) {
	if p, hasTours := set.Parts[at.Part].(*Part); hasTours {
		if location := p.day.Locate(at.Node); location.Truck != itinerary.NoTruck {
			return &p.day.Tours[location.Truck].Tour.Stops[location.Stop], location.Step
		}
	}
	return nil, 0
}

// CheckReport refuses an outcome, a note or an expected time that the event cannot have.
// The event is at its address in a set that may be revised.
func (f *Fleet) CheckReport(revised *part.Set, at dtp.Address, r record.Report) error {
	stop, step := stopAt(revised, at)
	switch {
	case r.Expected && (r.Outcome != "" || r.Note != ""):
		return errors.New("an expected time goes with no outcome or note")
	case r.Expected && stop == nil:
		return fmt.Errorf("%q is no stop's arrive or done, so it takes no expected time", r.Event)
	case r.Expected:
		if _, sent := f.set.Time(stop.Name.Go()); !sent {
			return fmt.Errorf("the truck has not been sent to %q, so it takes no expected time yet", stop.Name)
		}
	case r.Outcome != "" && (stop == nil || step != plans.StepDone || stop.IsBreak()):
		return fmt.Errorf("%q is not the done of a stop with a place, so it takes no outcome", r.Event)
	}
	return plans.CheckOutcome(r.Outcome, r.Note)
}

// Voids reports whether the revision takes back the order that a report answers.
func (r *Revision) Voids(report record.Report) bool {
	return slices.ContainsFunc(r.Records, func(w record.Record) bool {
		return w.Type == record.TypeWithdraw && arrivalOf(w.Event) == report.Event
	})
}

// IsVoid reports whether an arrival answers an order that has been taken back since.
func (f *Fleet) IsVoid(r record.Report) bool {
	at, withdrawn := f.withdrawn[r.Event]
	return withdrawn && r.At < at
}

// IsEcho reports whether an arrival only repeats that the truck is there, as geofences do.
func (f *Fleet) IsEcho(at dtp.Address, r record.Report) bool {
	if stop, step := stopAt(f.set, at); stop == nil || step != plans.StepArrive || r.Correction {
		return false
	}
	day := f.set.Parts[at.Part].(*Part).day
	location := day.Locate(at.Node)
	log := day.Log(int(location.Truck), int(location.Stop))
	return log.Repeats(r.At)
}

// Expect notes when a truck now expects a step of a stop, and reports whether that is news.
func (f *Fleet) Expect(now plans.Time, at dtp.Address, expected plans.Time) bool {
	stop, step := stopAt(f.set, at)
	if stop == nil {
		return false
	}
	p := f.set.Parts[at.Part].(*Part)
	truck := p.day.Locate(at.Node).Truck
	t := &p.day.Trucks[truck]
	if t.Expects.Stop == stop.Name && t.Expects.Step == step && t.Expects.At == expected {
		return false
	}
	t.Expects = fleet.Expectation{Stop: stop.Name, Step: step, At: expected, Said: now}
	p.news[truck] = true
	p.drivers[truck].notice.due = 0
	return true
}

// IsFailure reports whether an outcome is the first word that the stop of an event has failed.
func (f *Fleet) IsFailure(at dtp.Address, outcome plans.Outcome) bool {
	stop, _ := stopAt(f.set, at)
	return outcome == plans.Failed && stop != nil && !stop.Failed
}

// Fail returns the plan in which the stop of an event has failed. Its placing lists the
// stops that this leaves without their goods or their truck.
func (f *Fleet) Fail(now plans.Time, at dtp.Address) (*Revision, error) {
	failed, _ := stopAt(f.set, at)
	c, old := f.newChange(now), f.set.Form
	catalog, err := old.Catalog().Fail(failed.Name, c.progress())
	if err != nil {
		return nil, err
	}
	r, _, err := c.build(catalog, imposed)
	if err != nil {
		return nil, err
	}
	f.mayHaveRoom = true
	r.Placing.Stranded = strandings(old, catalog.Compact(), false)
	// A delivery that the truck has already left for stays on its tour, and fails with its pickup.
	t := c.former(truckOf(old, failed.Name))
	for rank := range t.Reached {
		was := t.Stop(rank)
		at, found := r.Form.Locate(was.Name.Go())
		if !found || was.Failed || was.Name == failed.Name {
			continue
		}
		if is, _ := stopAt(&r.Set, at); is.Failed {
			reason := fmt.Sprintf("the pickup at %s failed, and it is too late to wait for a second try", failed.Name)
			r.Placing.Stranded = append(r.Placing.Stranded, record.Stranding{Stop: is.Name, Reason: reason})
		}
	}
	return r, nil
}
