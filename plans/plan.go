// Package plans holds the model of a disjunctive temporal plan, and reads and
// writes it as YAML or JSON.
package plans

import (
	"encoding/json"
	"time"
)

// EventName names an event within its plan.
type EventName string

// Start is the reserved event at time zero. No event takes place before it.
const Start EventName = "start"

// Agent names who acts on an event or reports it.
type Agent string

// Plan says what must happen within which time bounds. A plan that has been
// compiled is shared between runs and must not be changed.
type Plan struct {
	Name string
	// Unit is what a bare number means in the plan's file.
	Unit Time
	// Starts is the real instant of Start. It is zero if a run starts when it
	// is submitted. Its location is the zone of the plan's clock times.
	Starts time.Time
	// Events are in plan order, those of the tours included.
	Events []Event
	// Constraints are those written, then those of tours and amendments. A
	// compact plan leaves out those of tours.
	Constraints []Constraint
	Tours       []Tour
	// Orders are stops that no truck has.
	Orders []Order
	// Handover lets the dispatcher move work between trucks.
	Handover bool
	// OpenUntil keeps the run waiting for new orders until then.
	OpenUntil Time
}

// Event is a point in time that the dispatcher fires or the world reports.
type Event struct {
	Name EventName
	// Observed is set if the world reports the event.
	Observed bool
	// After says how long the world is expected to take, or is nil.
	After *After
	Agent Agent
	// Data is handed on untouched with the event's records.
	Data json.RawMessage
}

// After expects an observed event between Min and Max after another event.
type After struct {
	Event    EventName
	Min, Max Time
}
