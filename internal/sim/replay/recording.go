package replay

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/text"
	"github.com/dispatcher/dispatcher/plans"
)

// The mark and the latest version of a recording.
const (
	recordingFormat  = "dispatcher-run"
	recordingVersion = 4
)

// TourRules numbers the rules by which this release routes trucks. It goes up
// whenever the same steps would give a plan with tours other records.
const TourRules = 2

// LoopRules does the same for the parts of a plan that have no tours.
const LoopRules = 1

// Recording is a run as it took place: what "export run" writes, as JSON.
type Recording struct {
	// Version is that of the run's journal, so that an older program refuses what it would misread.
	Version int `json:"-"`

	Run string `json:"run"`
	// Started is the real instant of the run's time zero.
	Started time.Time `json:"started,omitzero"`
	// Plan is the plan before any amendment, in the form that plans.Parse reads.
	Plan json.RawMessage `json:"plan"`
	// Compiled is the compiled file of Plan, if the run's journal has one.
	Compiled []byte           `json:"compiled,omitempty"`
	Options  dispatch.Options `json:"options"`
	// TourRules and LoopRules are zero unless one set of rules decided all the steps.
	TourRules int    `json:"tour_rules,omitempty"`
	LoopRules int    `json:"loop_rules,omitempty"`
	Steps     []Step `json:"steps"`

	// diverges is set by CheckRules.
	diverges bool
}

// Step is one call of [dispatch.Machine.Step] and the records that it gave.
type Step struct {
	Now     plans.Time        `json:"now_ms"`
	Input   dispatch.Input    `json:"input,omitzero"`
	Records []dispatch.Record `json:"records,omitempty"`
}

// header tells a recording from a plan.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// MarshalJSON writes the recording after its mark and version.
func (r Recording) MarshalJSON() ([]byte, error) {
	type fields Recording
	return json.Marshal(struct {
		header
		fields
	}{header{recordingFormat, max(r.Version, 1)}, fields(r)})
}

// ParseRecording reads a recording. It returns nil and no error if data is something else.
func ParseRecording(file string, data []byte) (*Recording, error) {
	data, undecodable := text.Decode(data)
	if undecodable != nil || !looksRecorded(data) {
		return nil, nil //nolint:nilerr // what is not text may be a compiled plan
	}
	var head header
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fmt.Errorf("%s: damaged recording: %w", file, err)
	}
	if head.Format != recordingFormat {
		return nil, nil
	}
	if head.Version < 1 || head.Version > recordingVersion {
		return nil, fmt.Errorf("%s: a recording of version %d, but this program reads up to version %d", file, head.Version, recordingVersion)
	}
	recording := Recording{Version: head.Version}
	if err := json.Unmarshal(data, &recording); err != nil {
		return nil, fmt.Errorf("%s: damaged recording: %w", file, err)
	}
	return &recording, nil
}

// looksRecorded spares a plan a second parse.
func looksRecorded(data []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) && bytes.Contains(data, []byte(`"`+recordingFormat+`"`))
}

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
		out := dispatch.Output{Records: step.Records}
		var err error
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
	return r.diverges || len(plan.Tours) > 0 && r.TourRules != TourRules
}

// CheckRules marks a recording as outdated if it has other LoopRules, and today's give it other records. Most runs
// come out the same under both, and can still be repeated. compiled is the recording's plan.
func (r *Recording) CheckRules(ctx context.Context, compiled *compile.Compiled) {
	if r.LoopRules == LoopRules || r.Outdated(compiled.Catalog().Compact()) {
		return
	}
	machine, err := dispatch.New(compiled, r.Options)
	r.diverges = err == nil && errors.Is(r.Repeat(ctx, machine, func(dispatch.Record) error { return nil }), ErrDiverged)
}

// Script returns the recorded day as a world for a new machine that may decide
// otherwise. An event that follows another takes as long as it did, and a drive is as far
// off its nominal time as it was. All else happens when it did. compiled is the machine's plan.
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
				continue // an estimate holds only for the recorded routes
			}
			if at, withdrawn := past.withdrawn[report.Event]; withdrawn && report.At <= at {
				continue // the arrival of a truck that was removed says nothing of the next one's drive
			}
			if !follows || !happened || report.At < from {
				s.report(max(step.Now, report.At), report)
				continue
			}
			nominal, onTour := past.nominal[report.Event]
			s.deferred[report.Event] = append(s.deferred[report.Event], deferred{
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
	adopter, err := dispatch.New(compiled, dispatch.Options{Force: true})
	if err != nil {
		return history{}, err
	}
	past := history{plans.Times{plans.Start: 0}, map[plans.EventName]plans.EventName{}, plans.Times{}, plans.Times{}}
	past.addCauses(plan)
	trips := NewTrips(plan)
	for _, step := range r.Steps {
		before := adopter.Catalog()
		if err := adopter.Adopt(step.Now, step.Records); err != nil {
			return history{}, fmt.Errorf("at %s: %w", instant(adopter, step.Now), err)
		}
		if catalog := adopter.Catalog(); catalog != before {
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
		h.times[record.Event] = record.At
		if record.Corrects != nil {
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
