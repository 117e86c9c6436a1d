// Package form holds what a compiled plan consists of. The public
// compile.Compiled is a Form under another name, so that compile and dispatch
// share the insides without exporting them.
package form

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Form is a plan in independent parts. Once compiled it never changes.
type Form struct {
	plan      *plans.Plan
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
	// Labelings holds every consistent labeling, in open branches or not. After
	// an amendment it may also hold some that have died.
	Labelings labelset.Set
	// Conflicts lists those of single picks first.
	Conflicts []labelset.Conflict
	// Tours is nil if the part has none.
	Tours *Tours
}

// New splits a valid plan into parts of which nothing is known yet.
func New(plan *plans.Plan) *Form {
	problems, directory := dtp.Split(plan)
	f := &Form{plan: plan, directory: directory, parts: make([]*Part, len(problems))}
	for i, problem := range problems {
		f.parts[i] = &Part{Problem: problem, Labelings: labelset.Unexplored()}
	}
	f.attachTours()
	return f
}

// Plan returns the plan.
func (f *Form) Plan() *plans.Plan { return f.plan }

// Parts returns the parts, in the order of their first events.
func (f *Form) Parts() []*Part { return f.parts }

// Locate returns where an event is. The start is nowhere.
func (f *Form) Locate(event plans.EventName) (dtp.Address, bool) {
	at, found := f.directory[event]
	return at, found
}
