package dispatch

import (
	"encoding/json"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Seq counts a run's records from 1, with no gap.
type Seq uint64

// RecordType says what a record tells. Readers skip the types they do not know.
type RecordType string

// The types of record.
const (
	// TypeFire orders an event to take place now.
	TypeFire RecordType = "fire"
	// TypeReport passes on that an observed event took place.
	TypeReport RecordType = "report"
	// TypeImplied closes an event that a truck's later reports show it to have
	// passed. It is no order. A report may still correct its time.
	TypeImplied RecordType = "implied"
	// TypeWarning says that some of Events must be reported by Deadline. Message says which.
	TypeWarning RecordType = "warning"
	// TypeViolation says that no schedule remains, and why.
	TypeViolation RecordType = "violation"
	// TypeRepair says what is given up so that the run can go on.
	TypeRepair RecordType = "repair"
	// TypeCleared says that a violation no longer stands.
	TypeCleared RecordType = "cleared"
	// TypeReroute says that a truck will make its stops in another order. Events
	// lists the orders to leave for them, as far as they are known now. After a
	// stop made out of turn, the first is the one that was fired and still stands.
	TypeReroute RecordType = "reroute"
	// TypeHandover says that the dispatcher has moved stops between trucks. Each of
	// the trucks gets one with all the Moves, and with Events as in a reroute.
	TypeHandover RecordType = "handover"
	// TypeWithdraw takes back the order to go to a stop or on a break, as its truck was removed.
	// Event may then be fired again, for another truck. Its arrival no longer counts.
	TypeWithdraw RecordType = "withdraw"
	// TypeExpect passes on that a truck now expects Event at Expected.
	TypeExpect RecordType = "expect"
	// TypeAmend says that the plan has changed. The dispatcher makes one itself,
	// with the truck as its agent, to add a rest that is due.
	TypeAmend RecordType = "amend"
	// TypeDone is the last record of every run, cancelled or not.
	TypeDone RecordType = "done"
)

// Record is one thing that a run decided or learned. It never changes.
type Record struct {
	Seq   Seq             `json:"seq"`
	Type  RecordType      `json:"type"`
	Event plans.EventName `json:"event,omitempty"`
	// At is when the event took place, or else when the record was made.
	At    plans.Time      `json:"at_ms"`
	Agent plans.Agent     `json:"agent,omitempty"`
	Data  json.RawMessage `json:"data,omitempty"`
	// Corrects is the earlier time that a report or an implied time replaces.
	Corrects *plans.Time `json:"corrects_ms,omitempty"`
	// Outcome and Note are those of a report.
	Outcome plans.Outcome `json:"outcome,omitempty"`
	Note    string        `json:"note,omitempty"`
	// Expected belongs to an expect record.
	Expected *plans.Time `json:"expected_ms,omitempty"`
	// Deadline and Events belong to a warning, and Events also to a reroute or a handover.
	Deadline *plans.Time       `json:"deadline_ms,omitempty"`
	Events   []plans.EventName `json:"events,omitempty"`
	// Conflict belongs to a violation.
	Conflict *Conflict `json:"conflict,omitempty"`
	// GivenUp belongs to a repair.
	GivenUp []Concession `json:"given_up,omitempty"`
	// Restored lists the constraints that a cleared violation no longer threatens.
	Restored []plans.ConstraintIndex `json:"restored,omitempty"`
	// Amendment belongs to an amend record.
	Amendment *plans.Amendment `json:"amendment,omitempty"`
	// Placing belongs to an amend record, and to the report of a stop that failed.
	Placing
	// Moves and Gain belong to a handover.
	Moves []Move `json:"moves,omitempty"`
	Gain  *Gain  `json:"gain,omitempty"`
	// Broken, Unserved and Cancelled belong to done. Unserved lists the stops that
	// failed or that no truck could take, in plan order.
	Broken    []plans.ConstraintIndex `json:"broken,omitzero"`
	Unserved  []plans.StopName        `json:"unserved,omitempty"`
	Cancelled bool                    `json:"cancelled,omitempty"`
	// Message puts any record but a firing or a report in words.
	Message string `json:"message,omitempty"`
}

// SameDecision reports whether two records decide the same, however they word it.
func (r Record) SameDecision(other Record) bool {
	indexes := func(r Record) (all []plans.ConstraintIndex) {
		for _, c := range r.GivenUp {
			all = append(all, c.Index)
		}
		return all
	}
	return r.Seq == other.Seq && r.Type == other.Type && r.Event == other.Event && r.At == other.At && r.Agent == other.Agent &&
		r.Cancelled == other.Cancelled && slices.Equal(r.Events, other.Events) && slices.Equal(r.Broken, other.Broken) &&
		r.Outcome == other.Outcome && slices.Equal(r.Moves, other.Moves) && slices.Equal(r.Unserved, other.Unserved) &&
		slices.Equal(r.Restored, other.Restored) && slices.Equal(indexes(r), indexes(other))
}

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
