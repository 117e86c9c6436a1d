package routesheet

import (
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Routine knows the records that tell no more than a sheet does. It holds the stops seen so far.
type Routine map[plans.StopName]bool

// Learn takes in the stops of a plan. Call it again when the plan has changed.
func (r Routine) Learn(plan *plans.Plan) {
	for i := range plan.Tours {
		for j := range plan.Tours[i].Stops {
			r[plan.Tours[i].Stops[j].Name] = true
		}
	}
	for i := range plan.Orders {
		r[plan.Orders[i].Name] = true
	}
}

// Covers reports whether a record is a plain order or report of a stop.
func (r Routine) Covers(record dispatch.Record) bool {
	step := record.Type == dispatch.TypeFire || record.Type == dispatch.TypeReport
	if !step || record.Corrects != nil || record.Outcome == plans.Failed || record.Note != "" {
		return false
	}
	stop := plans.StopName(record.Event[:max(0, strings.LastIndexByte(string(record.Event), '.'))])
	return r[stop] && (record.Event == stop.Go() || record.Event == stop.Arrive() || record.Event == stop.Begin() || record.Event == stop.Done())
}
