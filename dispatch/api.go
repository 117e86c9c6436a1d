// Package dispatch is the state machine that runs a compiled plan.
package dispatch

import (
	"context"
	"errors"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// Policy chooses among live events. It is a flag.Value and text (un)marshaler.
type Policy string

// The policies.
const (
	Earliest Policy = "earliest"
	Robust   Policy = "robust"
)

// ParsePolicy checks a policy's name.
func ParsePolicy(name string) (Policy, error) { panic("in progress") }

// Options are the settings of a run. The same plan, options and steps always
// give the same records.
type Options struct {
	// Policy is Robust if empty.
	Policy Policy `json:"policy,omitempty"`
	// Budget limits the search for one decision. Zero is the default.
	Budget compile.Budget `json:"budget,omitempty"`
	// WarnLead is how long before a deadline a warning goes out. Zero sends none.
	WarnLead plans.Time `json:"warn_lead_ms,omitempty"`
	// ClockSkew is how far in the future a report may be dated.
	ClockSkew plans.Time `json:"clock_skew_ms,omitempty"`
}

// Report says that an observed event took place.
type Report struct {
	Event plans.EventName `json:"event"`
	At    plans.Time      `json:"at_ms"`
	// Correction insists on a time that was reported and corrected before.
	// Without it such a report counts as a delayed repeat.
	Correction bool `json:"correction,omitempty"`
}

// Input is what the world says at one instant.
type Input struct {
	Reports   []Report         `json:"reports,omitempty"`
	Amendment *plans.Amendment `json:"amendment,omitempty"`
	Cancel    bool             `json:"cancel,omitempty"`
}

// Output is the work that a step leaves to its caller.
type Output struct {
	// Records are valid until the next step.
	Records []Record
	// Wake is when to step next if no input comes first, or plans.Forever.
	Wake plans.Time
	Done bool
}

// Errors that leave the machine unchanged; test with errors.Is.
var (
	ErrUnknownEvent = errors.New("unknown event")
	ErrNotObserved  = errors.New("not an observed event")
	ErrBadTime      = errors.New("impossible time")
	ErrFinished     = errors.New("the run is over")
	ErrUndecided    = errors.New("undecided within the budget")
)

// InfeasibleError refuses a plan or an amendment that leaves no schedule.
type InfeasibleError struct{ Conflict Conflict }

func (e *InfeasibleError) Error() string { return e.Conflict.Message }

// Machine runs one plan. It is not safe for concurrent use.
type Machine struct{}

// New returns a machine before its first step. It fails with *InfeasibleError
// or ErrUndecided if no schedule of the plan is known.
func New(compiled *compile.Compiled, options Options) (*Machine, error) { panic("in progress") }

// Step takes in the input and fires what is live at now, which never goes
// back. On an error nothing has changed.
func (m *Machine) Step(now plans.Time, in Input) (Output, error) { panic("in progress") }

// Adopt takes a stored step as it was decided, without deciding anything. It
// resumes a journal whose steps this version would decide otherwise.
func (m *Machine) Adopt(now plans.Time, records []Record) error { panic("in progress") }

// Plan returns the plan as amended so far.
func (m *Machine) Plan() *plans.Plan { panic("in progress") }

// Time returns when an event took place, if it has.
func (m *Machine) Time(event plans.EventName) (plans.Time, bool) { panic("in progress") }

// Situation returns a cheap copy of the state, to be asked on any goroutine.
func (m *Machine) Situation() *Situation { panic("in progress") }

// Situation is a plan, its facts and now. It never changes and is safe for
// concurrent use.
type Situation struct{}

// Begin returns the situation at time zero with no facts.
func Begin(compiled *compile.Compiled) *Situation { panic("in progress") }

// Suppose returns the situation at now with more facts, which replace any
// earlier times of their events. Fired events may be among them.
func (s *Situation) Suppose(now plans.Time, facts plans.Times) (*Situation, error) {
	panic("in progress")
}

// Amend returns the situation under an amended plan: a dry run. It fails as Step would.
func (s *Situation) Amend(a plans.Amendment) (*Situation, error) { panic("in progress") }

// Plan returns the plan as amended so far.
func (s *Situation) Plan() *plans.Plan { panic("in progress") }

// Now returns the situation's time.
func (s *Situation) Now() plans.Time { panic("in progress") }

// Facts returns the events that have taken place.
func (s *Situation) Facts() plans.Times { panic("in progress") }

// Ask answers a question. If ctx ends first, the answer is not Exact.
func (s *Situation) Ask(ctx context.Context, q Question) (Answer, error) { panic("in progress") }
