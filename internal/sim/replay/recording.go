package replay

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/text"
	"github.com/dispatcher/dispatcher/plans"
)

// The mark and the latest version of a recording.
const (
	recordingFormat  = "dispatcher-run"
	recordingVersion = 3
)

// TourRules numbers the rules by which this release routes trucks. It goes up
// whenever the same steps would give a plan with tours other records.
const TourRules = 2

// Recording is a run as it took place: what "export run" writes, as JSON.
type Recording struct {
	// Version is that of the run's journal, so that an older program refuses what it would misread.
	Version int `json:"-"`

	Run string `json:"run"`
	// Started is the real instant of the run's time zero.
	Started time.Time `json:"started,omitzero"`
	// Plan is the plan before any amendment, in the form that plans.Parse reads.
	Plan json.RawMessage `json:"plan"`
	// Compiled is the compiled file of Plan, if the run's journal has one.
	Compiled []byte           `json:"compiled,omitempty"`
	Options  dispatch.Options `json:"options"`
	// TourRules is zero unless one set of rules decided all the steps.
	TourRules int    `json:"tour_rules,omitempty"`
	Steps     []Step `json:"steps"`
}

// Step is one call of [dispatch.Machine.Step] and the records that it gave.
type Step struct {
	Now     plans.Time        `json:"now_ms"`
	Input   dispatch.Input    `json:"input,omitzero"`
	Records []dispatch.Record `json:"records,omitempty"`
}

// header tells a recording from a plan.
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
	}{header{recordingFormat, max(r.Version, 1)}, fields(r)})
}

// ParseRecording reads a recording. It returns nil and no error if data is something else.
func ParseRecording(file string, data []byte) (*Recording, error) {
	data, undecodable := text.Decode(data)
	if undecodable != nil || !looksRecorded(data) {
		return nil, nil //nolint:nilerr // what is not text may be a compiled plan
	}
	var head header
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fmt.Errorf("%s: damaged recording: %w", file, err)
	}
	if head.Format != recordingFormat {
		return nil, nil
	}
	if head.Version < 1 || head.Version > recordingVersion {
		return nil, fmt.Errorf("%s: a recording of version %d, but this program reads up to version %d", file, head.Version, recordingVersion)
	}
	recording := Recording{Version: head.Version}
	if err := json.Unmarshal(data, &recording); err != nil {
		return nil, fmt.Errorf("%s: damaged recording: %w", file, err)
	}
	return &recording, nil
}

// looksRecorded spares a plan a second parse.
func looksRecorded(data []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) && bytes.Contains(data, []byte(`"`+recordingFormat+`"`))
}
