package present

import (
	"encoding/json"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// compilationJSON has decimal strings for the numbers that can outgrow a float.
type compilationJSON struct {
	Feasible bool `json:"feasible"`
	// Undecided is set if Feasible is false for want of a verdict.
	Undecided bool   `json:"undecided,omitempty"`
	Complete  bool   `json:"complete"`
	Labelings string `json:"labelings"`
	// Controllable is left out for a plan with no after range.
	Controllable     *bool `json:"controllable,omitempty"`
	ControlUndecided bool  `json:"control_undecided,omitempty"`

	Events        int     `json:"events"`
	Constraints   int     `json:"constraints"`
	Parts         int     `json:"parts"`
	Nodes         int     `json:"nodes"`
	Bytes         int     `json:"bytes"`
	FileBytes     int     `json:"file_bytes,omitempty"`
	MatrixBytes   string  `json:"matrix_bytes"`
	EdgeListBytes string  `json:"edge_list_bytes"`
	TookMs        float64 `json:"took_ms"`

	Conflict    []plans.ConstraintIndex `json:"conflict,omitzero"`
	Explanation *dispatch.Conflict      `json:"explanation,omitempty"`
	Routes      []dispatch.Route        `json:"routes,omitempty"`
	Misses      []dispatch.Concession   `json:"misses,omitempty"`

	Shared  []boundJSON  `json:"shared,omitempty"`
	Windows []boundJSON  `json:"shared_windows,omitempty"`
	Choices []choiceJSON `json:"choices,omitempty"`
}

type boundJSON struct {
	From plans.EventName `json:"from"`
	To   plans.EventName `json:"to"`
	Min  plans.Time      `json:"min_ms"`
	Max  plans.Time      `json:"max_ms"`
}

type choiceJSON struct {
	compile.Pick
	Possible bool           `json:"possible"`
	Implies  []compile.Pick `json:"implies,omitempty"`
	RulesOut []compile.Pick `json:"rules_out,omitempty"`
	Tightens []boundJSON    `json:"tightens,omitempty"`
}

// MarshalJSON writes what compile --json gives.
func (c Compilation) MarshalJSON() ([]byte, error) {
	out := compilationJSON{
		Feasible: c.Feasible, Complete: c.Complete, Labelings: c.Labelings.String(),
		ControlUndecided: c.Control == compile.ControlUndecided,
		Events:           len(c.Catalog.Compact().Events), Constraints: c.Catalog.Len(),
		Parts: c.Parts, Nodes: c.Nodes, Bytes: c.Bytes, FileBytes: c.FileBytes,
		MatrixBytes: c.MatrixBytes.String(), EdgeListBytes: c.EdgeListBytes.String(),
		TookMs:    float64(c.Took.Microseconds()) / 1000,
		Undecided: c.Undecided, Explanation: c.Answer.Explanation, Routes: c.Answer.Routes, Misses: c.Answer.Misses,
	}
	if c.Control != compile.NoUncertainty {
		out.Controllable = new(c.Control == compile.Controllable)
	}
	if out.Explanation != nil {
		out.Conflict = mapSlice(out.Explanation.Constraints, func(cited dispatch.Cited) plans.ConstraintIndex { return cited.Index })
	}
	if c.Outline != nil {
		out.Shared, out.Windows = boundsJSON(c.Outline.Shared), boundsJSON(c.Outline.Windows)
		for _, choice := range c.Outline.Choices {
			out.Choices = append(out.Choices, choiceJSON{choice.Pick, choice.Possible, choice.Implies, choice.RulesOut, boundsJSON(choice.Tightens)})
		}
	}
	return json.Marshal(out)
}

func boundsJSON(bounds []plans.Bound) []boundJSON {
	return mapSlice(bounds, func(b plans.Bound) boundJSON { return boundJSON(b) })
}
