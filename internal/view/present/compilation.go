package present

import (
	"fmt"
	"math/big"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Compilation is what there is to say of a compiled plan.
type Compilation struct {
	compile.Summary
	Catalog *plans.Catalog
	Control compile.Control
	Took    time.Duration
	// FileBytes is the size of the compiled file, and File its name if it was written.
	FileBytes int
	File      string
	// Answer is zero for a feasible plan. Otherwise it has the conflict, or the best routes that were found.
	Answer dispatch.Answer
	// Outline is nil unless it was asked for.
	Outline *compile.Outline
}

var controlTexts = map[compile.Control]string{
	compile.Controllable:     "yes: no durations within their ranges can break it",
	compile.Uncontrollable:   "no: each labeling can be broken by some durations within their ranges",
	compile.ControlUndecided: "not known: no controllable labeling was found within the budget",
}

// Compilation writes the report of a compile.
func (p *Printer) Compilation(c Compilation) error {
	plan := c.Catalog.Compact()
	if !c.Feasible {
		// The verdict is that of the compile, whatever the question found.
		c.Answer.Feasible, c.Answer.Exact = false, !c.Undecided
		p.noSchedule(p.paint(bold, PlanName(plan)), c.Answer)
		if c.File != "" {
			p.line("\nIt was written to %s all the same.", Clean(c.File))
		}
		return p.flush()
	}
	p.line("%s: %s\n", p.paint(bold, PlanName(plan)), p.paint(green, "feasible"))
	labelings := Labelings(c.Labelings.String(), c.Complete)
	if !c.Complete {
		labelings += "; the rest are searched for during a run"
	}
	entries := []entry{
		{"plan", fmt.Sprintf("%s, %s, %s", Plural(len(plan.Events), "event"), Plural(c.Catalog.Len(), "constraint"), Plural(c.Parts, "part"))},
		{"labelings", labelings},
		{"compiled", fmt.Sprintf("%s in memory, %s as a file", size(big.NewInt(int64(c.Bytes))), size(big.NewInt(int64(c.FileBytes))))},
		{"as matrices", fmt.Sprintf("%s, %s the memory", size(c.MatrixBytes), timesAsMuch(c.MatrixBytes, c.Bytes))},
		{"as edge lists", fmt.Sprintf("%s, %s the memory", size(c.EdgeListBytes), timesAsMuch(c.EdgeListBytes, c.Bytes))},
	}
	if text, ok := controlTexts[c.Control]; ok && hasRanges(plan) {
		entries = append(entries, entry{"controllable", text})
	}
	entries = append(entries, entry{"took", c.Took.Round(10 * time.Microsecond).String()})
	if c.File != "" {
		entries = append(entries, entry{"written to", Clean(c.File)})
	}
	p.table(entries...)
	if c.Outline != nil {
		p.outline(c.Catalog, c.Outline)
	}
	return p.flush()
}

// hasRanges reports whether any event has an after range, apart from the two reports of each stop.
func hasRanges(plan *plans.Plan) bool {
	ranges := 0
	for i := range plan.Events {
		if plan.Events[i].After != nil {
			ranges++
		}
	}
	for i := range plan.Tours {
		ranges -= 2 * len(plan.Tours[i].Stops)
	}
	return ranges > 0
}
