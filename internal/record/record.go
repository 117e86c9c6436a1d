// Package record defines what a run takes in and puts out: reports, records, and what
// those hold. It lies below both the loop and the fleet, which both write records.
// Users know its types by their aliases in package dispatch.
package record

import (
	"encoding/json"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Seq counts a run's records from 1, with no gap.
type Seq uint64

// Type says what a record tells. Readers skip the types they do not know.
type Type string

// The types of record. Package dispatch, which exports them, says what each means.
const (
	TypeFire      Type = "fire"
	TypeReport    Type = "report"
	TypeImplied   Type = "implied"
	TypeWarning   Type = "warning"
	TypeViolation Type = "violation"
	TypeRepair    Type = "repair"
	TypeCleared   Type = "cleared"
	TypeReroute   Type = "reroute"
	TypeHandover  Type = "handover"
	TypeWithdraw  Type = "withdraw"
	TypeExpect    Type = "expect"
	TypeAmend     Type = "amend"
	TypeDone      Type = "done"
)

// Record is one thing that a run decided or learned. It never changes.
type Record struct {
	Seq   Seq             `json:"seq"`
	Type  Type            `json:"type"`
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

// Report says that an observed event took place. It may come late or twice, and
// one with another time corrects the one before.
type Report struct {
	Event plans.EventName `json:"event"`
	At    plans.Time      `json:"at_ms"`
	// Correction insists on a time that was reported and corrected before.
	// Without it such a report counts as a delayed repeat.
	Correction bool `json:"correction,omitempty"`
	// Outcome and Note say how a stop ended, and go with its done.
	Outcome plans.Outcome `json:"outcome,omitempty"`
	Note    string        `json:"note,omitempty"`
	// Expected says that the event has not taken place, and that its truck now
	// expects it at At. It goes with the arrive or done that the truck owes.
	Expected bool `json:"expected,omitempty"`
}
