// Package cases reads a directory of plans with known answers: a file
// cases.jsonl, one case a line, beside the plans that it names.
package cases

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dispatcher/dispatcher/plans"
)

// Case is one question about a plan, with its answer.
type Case struct {
	Group string `json:"group"`
	// Kind is compile, query, replay or fleet.
	Kind string `json:"kind"`
	// Plan is the path of the plan's file.
	Plan    string            `json:"plan"`
	Now     plans.Time        `json:"now_ms"`
	Facts   plans.Times       `json:"facts_ms"`
	Gap     []plans.EventName `json:"gap"`
	Reports []Report          `json:"reports"`
	Want    Want              `json:"want"`
}

// Report dates an observed event: at At, or else Takes after its after event.
type Report struct {
	Event plans.EventName `json:"event"`
	At    *plans.Time     `json:"at_ms"`
	Takes plans.Time      `json:"takes_ms"`
}

// Want holds the parts of the answer that a case knows.
type Want struct {
	Feasible     *bool                               `json:"feasible"`
	Controllable *bool                               `json:"controllable"`
	Labelings    string                              `json:"labelings"`
	Windows      map[plans.EventName]plans.Intervals `json:"windows_ms"`
	Enabled      []plans.EventName                   `json:"enabled"`
	Deadline     plans.Time                          `json:"deadline_ms"`
	Gap          plans.Intervals                     `json:"gap_ms"`
	Fired        []Firing                            `json:"fired"`
}

// Firing is an event and its time. In JSON it is a pair.
type Firing struct {
	Event plans.EventName
	At    plans.Time
}

// UnmarshalJSON reads [event, time].
func (f *Firing) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(data, &[2]any{&f.Event, &f.At})
}

// Read returns the cases of a directory, in order.
func Read(dir string) ([]Case, error) {
	file, err := os.Open(filepath.Join(dir, "cases.jsonl"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var all []Case
	for decoder := json.NewDecoder(file); decoder.More(); {
		var c Case
		if err := decoder.Decode(&c); err != nil {
			return nil, fmt.Errorf("%s: case %d: %w", file.Name(), len(all)+1, err)
		}
		c.Plan = filepath.Join(dir, c.Plan)
		all = append(all, c)
	}
	return all, nil
}

// ReadPlan reads a plan's file.
func ReadPlan(path string) (*plans.Plan, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return plans.ParseCompact(path, data)
}
