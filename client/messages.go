package client

import (
	"encoding/json"
	"time"

	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// RunID names a run: 1 to 64 letters, digits, - or _.
type RunID string

// Record is a record as subscribers get it.
type Record struct {
	dispatch.Record
	Run RunID `json:"run"`
	// Time is the real instant of At.
	Time time.Time `json:"time"`
	// Truncated is set if the details were too large for a message and are left
	// out. An export has them.
	Truncated bool `json:"truncated,omitempty"`
}

// Report says that an observed event took place. With neither At nor Time it
// took place now, unless the run knows of it already.
type Report struct {
	Event plans.EventName `json:"event"`
	// At is when it took place by the run's clock.
	At *plans.Time `json:"at_ms,omitempty"`
	// Time is when it took place by the wall clock.
	Time time.Time `json:"time,omitzero"`
	// Correction insists on a time that was reported and corrected before.
	Correction bool `json:"correction,omitempty"`
	// Outcome and Note say how a stop ended, and go with its done.
	Outcome plans.Outcome `json:"outcome,omitempty"`
	Note    string        `json:"note,omitempty"`
	// Expected says that the event has not taken place, and that its truck now
	// expects it at At or Time.
	Expected bool `json:"expected,omitempty"`
}

// Receipt acknowledges a report: it is in the journal.
type Receipt struct {
	Event plans.EventName `json:"event"`
	// At is the time that the run now holds for the event.
	At plans.Time `json:"at_ms"`
	// Repeat is set if the report told the run nothing new.
	Repeat bool `json:"repeat,omitempty"`
	// Expected is set if the event is still to come, and At is what its truck expects.
	Expected bool `json:"expected,omitempty"`
}

// AmendRequest asks for a change to a live run's plan.
type AmendRequest struct {
	// ID makes a retry harmless: a run applies each ID once, and answers as it did
	// the first time. [Client.Amend] makes one up if it is empty.
	ID        string          `json:"id,omitempty"`
	Amendment plans.Amendment `json:"amendment"`
	// DryRun changes nothing, and answers with what would follow. For a new stop
	// that is a quote, with the next best trucks.
	DryRun bool `json:"dry_run,omitempty"`
}

// Amended is the answer to an [AmendRequest].
type Amended struct {
	// Seq is that of the amend record. It is zero after a dry run.
	Seq dispatch.Seq `json:"seq,omitempty"`
	// Outlook is what a dry run would lead to.
	Outlook *dispatch.Answer `json:"outlook,omitempty"`
	// Placing is nil unless the amendment placed or stranded a stop. In JSON its
	// keys stand beside the others, as they do in the amend record.
	Placing *dispatch.Placing `json:"-"`
}

// amendedFields is [Amended] without its methods.
type amendedFields Amended

type amendedJSON struct {
	amendedFields
	*dispatch.Placing
}

// MarshalJSON writes the body of the reply.
func (a Amended) MarshalJSON() ([]byte, error) {
	return json.Marshal(amendedJSON{amendedFields(a), a.Placing})
}

// UnmarshalJSON reads the body of the reply.
func (a *Amended) UnmarshalJSON(data []byte) error {
	var body amendedJSON
	if err := json.Unmarshal(data, &body); err != nil {
		return err
	}
	*a = Amended(body.amendedFields)
	a.Placing = body.Placing
	return nil
}

// State says how a run is doing.
type State string

// The states. The first three are those of a live run.
const (
	OnTrack   State = "on_track"
	Warned    State = "warned"   // a deadline is near, or a stop is stranded or expected late
	Violated  State = "violated" // a violation has not been cleared
	Met       State = "met"      // over, with every constraint held and every stop served
	Broken    State = "broken"   // over, with a broken constraint or an unserved stop
	Cancelled State = "cancelled"
)

// Over reports whether the run has ended.
func (s State) Over() bool { return s == Met || s == Broken || s == Cancelled }

// AtRisk reports whether the run is live and has a warning, a stranded stop or a violation.
func (s State) AtRisk() bool { return s == Warned || s == Violated }

// Status sums up a run.
type Status struct {
	Run      RunID  `json:"run"`
	PlanName string `json:"plan_name,omitempty"`
	State    State  `json:"state"`
	// Trouble is the latest word on what puts the run at risk. What lies ahead
	// comes before what is history.
	Trouble string          `json:"trouble,omitempty"`
	Policy  dispatch.Policy `json:"policy"`
	// Clock turns the run's times into real instants and back.
	Clock clock.Scaled `json:"clock"`
	// Starts is the plan's own start, if it has one.
	Starts time.Time `json:"starts,omitzero"`
	// Now is the run's time, or when it ended.
	Now plans.Time `json:"now_ms"`
	// Deadline is that of the latest advice.
	Deadline plans.Time `json:"deadline_ms"`
	// Happened counts those of the Events that have taken place. The events of a
	// stop that no truck has are left out.
	Happened int `json:"happened"`
	Events   int `json:"events"`
	// LastSeq is that of the latest record.
	LastSeq dispatch.Seq `json:"last_seq"`
	// Amendments counts the amend records.
	Amendments int `json:"amendments"`
	// PlanSeq was the LastSeq when the plan last changed, as it also does by a
	// handover or a failed stop. A copy of the plan is good while this stays the same.
	PlanSeq dispatch.Seq `json:"plan_seq,omitempty"`
	// Stranded counts the stops that a live run was meant to serve, and no truck has.
	Stranded int `json:"stranded,omitempty"`
	// Unserved counts the stops that the done record lists as unserved.
	Unserved int `json:"unserved,omitempty"`
	// Owner names the daemon that holds a live run.
	Owner string `json:"owner,omitempty"`
}

// Advice is the latest word on what can happen when. It is not a record: it
// may be skipped, and a newer one replaces it. An agent's advice names only
// that agent's events, and has a deadline only if one of them would meet it.
// A truck's deadline and enabled events take no account of trucks that it is not tied to.
type Advice struct {
	Run   RunID       `json:"run"`
	Agent plans.Agent `json:"agent,omitempty"`
	// AsOf is the seq of the last record that the advice takes into account.
	AsOf dispatch.Seq `json:"as_of"`
	dispatch.Answer
	// Truncated is set if windows and schedule were too large for a message and
	// are left out. [Client.Advice] has them.
	Truncated bool `json:"truncated,omitempty"`
}

// Inspection is a run at one moment.
type Inspection struct {
	Status Status      `json:"status"`
	Facts  plans.Times `json:"facts_ms"`
	// Implied lists the facts that nobody has fired or reported, by name.
	Implied []plans.EventName `json:"implied,omitempty"`
	// Broken names the constraints that a run which is over has broken.
	Broken []dispatch.Cited `json:"broken,omitempty"`
	// Advice is the latest, which may be older than the facts, but expects nothing
	// in the past. It is nil until there is some, and once the run is over.
	Advice *Advice `json:"advice,omitempty"`
	// Notices are the latest records, oldest first, other than firings, implied
	// events, expected times, and reports with neither outcome nor note.
	Notices []dispatch.Record `json:"notices,omitempty"`
}

// Query asks about a run as it stands, or as it would with other facts.
type Query struct {
	dispatch.Question
	// At supposes that this is the time.
	At *plans.Time `json:"at_ms,omitempty"`
	// Did supposes that these events took place.
	Did plans.Times `json:"did_ms,omitempty"`
}

// ListRequest chooses the runs of a [Listing].
type ListRequest struct {
	// Finished fills the list up with the runs that ended last.
	Finished bool `json:"finished,omitempty"`
	// Limit is the most runs to list. Zero is 1,000.
	Limit int `json:"limit,omitempty"`
}

// Listing holds runs, those at risk first and finished ones last.
type Listing struct {
	Runs []Status `json:"runs"`
	// Live counts the live runs, listed or not.
	Live int `json:"live"`
	// Unreachable names the daemons that did not answer. Their runs are missing.
	Unreachable []string `json:"unreachable,omitempty"`
}

// PageRequest asks for the records that follow one.
type PageRequest struct {
	After dispatch.Seq `json:"after,omitempty"`
}

// Page is a stretch of a run's records, or of those for one agent. Every agent
// gets the done record.
type Page struct {
	Records []Record `json:"records"`
	// More is set if further records did not fit.
	More bool `json:"more,omitempty"`
	// Over is set if the run has ended.
	Over bool `json:"over,omitempty"`
}
