package client

import (
	"encoding/json"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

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
