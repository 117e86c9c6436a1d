package journal

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Entry is what is appended to a run's journal at once. The first has the head.
// One with neither head nor steps says nothing.
type Entry struct {
	// Version is the highest that the run has needed so far. Zero is written as [FixedFleet].
	Version Version `json:"version"`
	Head    *Head   `json:"head,omitempty"`
	// Steps ends with the step that had to be stored. Those before it had no input and no records.
	Steps []Step `json:"steps,omitempty"`
}

// Head holds all that a run keeps from its start.
type Head struct {
	Plan json.RawMessage `json:"plan"`
	// Compiled is the plan's compiled file, if the run was started from one or the
	// plan was costly to compile. It needs no later [Version]: a reader that skips
	// it, or does not know the file's own version, compiles Plan.
	Compiled []byte           `json:"compiled,omitempty"`
	Options  dispatch.Options `json:"options"`
	Clock    clock.Scaled     `json:"clock"`
}

// Step is one step of the state machine.
type Step struct {
	Now   plans.Time     `json:"now_ms"`
	Input dispatch.Input `json:"input,omitzero"`
	// RequestID is that of an amendment, by which a retry is recognised.
	RequestID string            `json:"request_id,omitempty"`
	Records   []dispatch.Record `json:"records,omitempty"`
}

// ErrUnreadable marks a journal that reading again will not mend.
var ErrUnreadable = errors.New("unreadable journal")

func encode(entry Entry) ([]byte, error) {
	entry.Version = max(entry.Version, FixedFleet)
	return json.Marshal(entry)
}

func decode(data []byte) (Entry, error) {
	var read Entry
	err := json.Unmarshal(data, &read)
	switch {
	case read.Version > newest:
		return Entry{}, fmt.Errorf("%w: it is of version %d, and this program reads up to %d", ErrUnreadable, read.Version, newest)
	case err != nil:
		return Entry{}, fmt.Errorf("%w: %w", ErrUnreadable, err)
	case read.Version < FixedFleet:
		return Entry{}, fmt.Errorf("%w: an entry has no version", ErrUnreadable)
	}
	return read, nil
}
