// Package form holds what a compiled plan consists of. The public
// compile.Compiled is a Form under another name, so that compile and dispatch
// share the insides without exporting them.
package form

import (
	"errors"
	"math/big"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// ErrUndecided is wrapped by the error for a plan or an amendment that has no verdict.
var ErrUndecided = errors.New("undecided within the budget")

// Form is a plan in independent parts. Once compiled it never changes.
type Form struct {
	catalog   *plans.Catalog
	parts     []*Part
	directory dtp.Directory
}

// Part is one independent part of a plan, and what is known of it at time zero.
// The plain constraints of its problem are the shared network, and its
// labelings hold the differences.
type Part struct {
	Problem *dtp.Problem
	// Verdict is Undecided for a part that an amendment has changed.
	Verdict search.Verdict
	// Witness is a schedule if the verdict is Feasible.
	Witness stp.Schedule
	// Analysis is that of time zero. After an amendment it may allow more than the part does.
	dtp.Analysis
	// Control says whether some labeling is safe for all durations within their ranges, and Safe has the picks of
	// one. A compile leaves them open unless the part has both choices and reports.
	Control search.Verdict
	Safe    []int32

	// Tours is nil if the part has none. Otherwise Problem leaves out their
	// constraints, and Analysis is not used.
	Tours []Tour
	// Routes holds an order of the stops for each tour: that of the witness, or else the
	// best that was found. Nil stands for the planned orders.
	Routes [][]int
	// Counted is how many labelings were counted, and AllCounted is set if that is all.
	Counted    *big.Int
	AllCounted bool
}

// Count returns how many labelings the part is known to have, and whether that is all.
func (p *Part) Count() (count *big.Int, complete bool) {
	count, complete = p.Labelings.Count(), p.Labelings.Complete()
	if p.Tours != nil && p.Counted != nil {
		count, complete = new(big.Int).Set(p.Counted), p.AllCounted
	}
	if p.Verdict == search.Feasible && count.Sign() == 0 {
		count.SetInt64(1) // the witness's
	}
	return count, complete
}

// New splits a valid plan into parts of which nothing is known yet.
func New(catalog *plans.Catalog) *Form {
	plan := catalog.Compact()
	problems, directory := dtp.Split(catalog)
	parts := make([]*Part, len(problems))
	for i, problem := range problems {
		parts[i] = &Part{Problem: problem, Analysis: dtp.Unexplored()}
	}
	for i, legs := range plan.Legs() {
		if len(legs.Tour.Stops) > 0 {
			part := parts[directory[legs.Tour.Stops[0].Name.Go()].Part]
			part.Tours = append(part.Tours, newTour(legs, catalog.Tour(i), directory))
		}
	}
	return &Form{catalog, parts, directory}
}

// Catalog returns the plan and its indexes.
func (f *Form) Catalog() *plans.Catalog { return f.catalog }

// Plan returns the compact plan.
func (f *Form) Plan() *plans.Plan { return f.catalog.Compact() }

// Parts returns the parts, in the order of their first events.
func (f *Form) Parts() []*Part { return f.parts }

// Locate returns where an event is. The start is nowhere.
func (f *Form) Locate(event plans.EventName) (dtp.Address, bool) {
	at, found := f.directory[event]
	return at, found
}
