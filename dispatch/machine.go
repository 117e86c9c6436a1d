package dispatch

import (
	"context"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Input is what the world says at one instant. The amendment applies first.
type Input struct {
	Reports   []Report         `json:"reports,omitempty"`
	Amendment *plans.Amendment `json:"amendment,omitempty"`
	// Cancel ends the run with nothing more fired.
	Cancel bool `json:"cancel,omitempty"`
}

// Output is the work that a step leaves to its caller, who stores the records
// before publishing them, and publishes them in order.
type Output struct {
	// Records are valid until the next step.
	Records []Record
	// Wake is when to step next if no input comes first, or [plans.Forever].
	Wake plans.Time
	Done bool
	// Retimed lists the trucks whose expected times the step has changed. It is
	// valid until the next step.
	Retimed []plans.Agent
	// Decisions says where the step's decisions came from.
	Decisions Decisions
}

// Decisions counts the independent parts of a plan that fired an event or took in a fact.
type Decisions struct {
	// Compiled counts those that needed no search, Search those that did, and Routes those that have tours.
	Compiled, Search, Routes int
}

// Machine runs one plan. It is not safe for concurrent use.
type Machine struct {
	options Options
	// set holds the plan as amended so far, and its parts. entries goes with those.
	set     part.Set
	entries []*entry
	agenda  agenda
	fleet   run.Fleet

	now  plans.Time
	log  record.Log
	done bool
	// pending is an address before which every event has taken place.
	pending dtp.Address
	// superseded holds the times that later reports have corrected, and notes those that reports have had.
	superseded map[fact]bool
	notes      map[note]bool

	// The rest belongs to the step at hand. The lists are kept so that a step need not allocate.
	decisions Decisions
	decided   []*entry
	firings   []firing
}

// New returns a machine before its first step. Unless the options force it, it
// fails with an [*InfeasibleError] if the plan has no schedule, and with
// [ErrUndecided] if it has no verdict.
func New(compiled *compile.Compiled, options Options) (*Machine, error) {
	options, err := options.complete()
	if err != nil {
		return nil, err
	}
	if !compiled.Feasible() && !options.Force {
		return nil, refusal(compiled, options.Budget)
	}
	return newMachine((*form.Form)(compiled), options, newPart), nil
}

func newMachine(f *form.Form, options Options, newPart func(part.State) part.Part) *Machine {
	const usualRecords = 8
	m := &Machine{options: options, now: -plans.MaxTime}
	m.fleet = run.NewFleet(&m.set, run.History{}, buildPlain)
	first := part.Revision{Set: part.Set{Form: f, Settings: options.settings()}, Kept: slices.Repeat([]int{form.Fresh}, len(f.Parts()))}
	for _, source := range f.Parts() {
		p := newPart(part.NewState(source, first.Settings))
		p.Prepare(0)
		first.Parts = append(first.Parts, p)
	}
	// A small run is one of thousands in a daemon, and gets its memory as it needs it.
	if len(f.Parts()) != 1 || !borrowsSolver(f.Parts()[0].Problem) {
		m.log.Records = make([]Record, 0, usualRecords)
		m.firings = make([]firing, 0, usualRecords)
	}
	m.replaceParts(first)
	return m
}

// newPart returns a part of the kind that its source calls for.
func newPart(state part.State) part.Part {
	if state.Source.Tours != nil {
		return run.NewPart(state)
	}
	return newPlain(state)
}

// refusal says why a plan is not run.
func refusal(compiled *compile.Compiled, budget compile.Budget) error {
	answer, err := Begin(compiled).Ask(context.Background(), Question{Budget: budget})
	switch {
	case err != nil:
		return err
	case answer.Explanation != nil:
		return &InfeasibleError{Conflict: *answer.Explanation}
	case len(answer.Misses) > 0:
		missed := func(c Concession) string { return explain.Quoted(c.Cited) + " by " + explain.About(c.By) }
		return fmt.Errorf("%w: no schedule was found or ruled out. The best routes found miss %s", ErrUndecided, explain.List(answer.Misses, missed, "and"))
	}
	return fmt.Errorf("%w: no schedule was found or ruled out", ErrUndecided)
}

// Plan returns the plan as amended so far, with its tours expanded. For a large
// fleet [Machine.Catalog] costs far less.
func (m *Machine) Plan() *plans.Plan { return m.Catalog().Expanded() }

// Catalog returns the plan as amended so far, and its constraints' indexes.
func (m *Machine) Catalog() *plans.Catalog { return m.set.Form.Catalog() }

// Time returns when an event took place, if it has.
func (m *Machine) Time(event plans.EventName) (plans.Time, bool) { return m.set.Time(event) }
