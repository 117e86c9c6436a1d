package replay

import (
	"encoding/json"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// The mark and version of a recording.
const (
	recordingFormat  = "dispatcher-run"
	recordingVersion = 1
)

// Recording is a run as it took place: what "export run" writes, as JSON.
type Recording struct {
	Run string `json:"run"`
	// Started is the real instant of the run's time zero.
	Started time.Time `json:"started,omitzero"`
	// Plan is the plan before any amendment, in the form that plans.Parse reads.
	Plan    json.RawMessage  `json:"plan"`
	Options dispatch.Options `json:"options"`
	Steps   []Step           `json:"steps"`
}

// Step is one call of [dispatch.Machine.Step] and the records that it gave.
type Step struct {
	Now     plans.Time        `json:"now_ms"`
	Input   dispatch.Input    `json:"input,omitzero"`
	Records []dispatch.Record `json:"records,omitempty"`
}

// header leads a recording, so that its first bytes tell it from a plan.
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
	}{header{recordingFormat, recordingVersion}, fields(r)})
}
