package replay

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Outcome gathers what a run's records say.
type Outcome struct {
	// Times holds when events took place, after corrections.
	Times      plans.Times
	Violations []dispatch.Record
	// Done is the last record, or nil while the run goes on.
	Done *dispatch.Record
}

// Add takes in the next record.
func (o *Outcome) Add(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		if o.Times == nil {
			o.Times = plans.Times{}
		}
		o.Times[record.Event] = record.At
	case dispatch.TypeWithdraw:
		delete(o.Times, record.Event)
		delete(o.Times, Arrival(record.Event))
	case dispatch.TypeViolation:
		o.Violations = append(o.Violations, record)
	case dispatch.TypeDone:
		done := record
		done.Broken = slices.Clone(record.Broken)
		o.Done = &done
	}
}

// Failed reports whether the run broke a constraint, left a stop unserved or was cancelled.
func (o *Outcome) Failed() bool {
	return o.Done != nil && (len(o.Done.Broken)+len(o.Done.Unserved) > 0 || o.Done.Cancelled)
}
