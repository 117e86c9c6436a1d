package record

import (
	"github.com/dispatcher/dispatcher/plans"
)

// Conflict is a set of constraints that cannot all hold, given the facts and now.
type Conflict struct {
	Constraints []Cited `json:"constraints"`
	// Expectations names the observed events whose expected durations take part.
	Expectations []plans.EventName `json:"expectations,omitempty"`
	// Facts are the events that took place and take part.
	Facts plans.Times `json:"facts_ms,omitempty"`
	// Miss is how much later the deadlines would have to be.
	Miss plans.Time `json:"miss_ms"`
	// Overload is set if the cause is a resource with more work than time.
	Overload *Overload `json:"overload,omitempty"`
	// Irreducible is set if it is proved that every constraint is needed.
	Irreducible bool   `json:"irreducible"`
	Message     string `json:"message"`
}

// Cited names a constraint.
type Cited struct {
	Index plans.ConstraintIndex `json:"index"`
	// Name is the constraint's name, or its bounds in words if it has none.
	Name string `json:"name"`
}

// Concession is a constraint that a repair gives up.
type Concession struct {
	Cited
	// By is how far the constraint is missed, as far as is known so far.
	By plans.Time `json:"by_ms"`
}

// Overload is more work on one resource, such as a dock, than there is time for.
type Overload struct {
	// Resource is the name of the resource, or else the words with which the names of
	// all its pairs begin.
	Resource string `json:"resource,omitempty"`
	// Events are those at which the activities begin.
	Events []plans.EventName `json:"events"`
	// All of the Work must be done between From and Until, by Capacity units at a time.
	// A use counts once for each unit that it holds.
	Work     plans.Time `json:"work_ms"`
	From     plans.Time `json:"from_ms"`
	Until    plans.Time `json:"until_ms"`
	Capacity int        `json:"capacity"`
}

// InfeasibleError refuses a plan or an amendment that leaves no schedule.
type InfeasibleError struct{ Conflict Conflict }

// Error returns the conflict in words.
func (e *InfeasibleError) Error() string { return e.Conflict.Message }

// Reason says what keeps an event from happening now.
type Reason struct {
	Event plans.EventName `json:"event"`
	// Possible is set if some remaining schedule has the event at now, with
	// every other pending report still to come.
	Possible bool `json:"possible"`
	// Conflict holds the constraints that forbid it otherwise.
	Conflict *Conflict `json:"conflict,omitempty"`
	Message  string    `json:"message"`
}
