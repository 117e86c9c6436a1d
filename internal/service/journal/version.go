package journal

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Version says what a reader must know to go on with a run. A daemon reads a
// whole journal before it writes, so one entry of a later version keeps it off the run.
type Version int

// The versions. A run has the lowest that will do, so that older daemons can take it over.
const (
	// FixedFleet is a run in which each stop stays on its truck and is served.
	FixedFleet Version = 1
	// ChangingFleet adds handovers, orders, outcomes, rests, expected times, and
	// trucks that come and go.
	ChangingFleet Version = 2
	// Resources adds constraints that are resources.
	Resources Version = 3
	// Amounts adds uses that hold several units of a resource.
	Amounts Version = 4

	newest = Amounts
)

// VersionOfPlan returns the version that a run of a plan needs from its start.
func VersionOfPlan(p *plans.Plan) Version {
	changing := p.Handover || p.OpenUntil != 0 || len(p.Orders) > 0 || slices.ContainsFunc(p.Tours, tourChanges)
	return max(versionIf(changing), versionOfConstraints(p.Constraints...))
}

// VersionOfStep returns the version that a step needs in a run of that many trucks.
func VersionOfStep(step Step, trucks int) Version {
	a := step.Input.Amendment
	version := versionIf(a != nil && amendmentChanges(a, trucks) ||
		slices.ContainsFunc(step.Input.Reports, reportChanges) || slices.ContainsFunc(step.Records, recordChanges))
	if a == nil {
		return version
	}
	for _, r := range a.ReplaceConstraints {
		version = max(version, versionOfConstraints(r.With))
	}
	return max(version, versionOfConstraints(a.AddConstraints...))
}

func versionIf(changing bool) Version {
	if changing {
		return ChangingFleet
	}
	return FixedFleet
}

func versionOfConstraints(constraints ...plans.Constraint) Version {
	version := FixedFleet
	for _, c := range constraints {
		if c.Resource == nil {
			continue
		}
		if slices.ContainsFunc(c.Resource.Uses, func(u plans.Use) bool { return u.Amount > 1 }) {
			return Amounts
		}
		version = Resources
	}
	return version
}

func tourChanges(t plans.Tour) bool {
	return len(t.Skills) > 0 || t.Rest != plans.Rest{} || t.MaxStops != 0 || t.MaxDriving != 0 || t.Removed || t.Made != 0 ||
		t.Travel != nil && (len(t.Travel.Points) > 0 || t.Travel.SpeedKmh != 0) || slices.ContainsFunc(t.Stops, stopChanges)
}

func stopChanges(s plans.Stop) bool {
	return len(s.AlsoPickedUpAt)+len(s.Needs)+len(s.MaxLoad) > 0 || s.Pinned || s.Anywhere || s.Rest || s.Failed || s.HomeAt != 0
}

func amendmentChanges(a *plans.Amendment, trucks int) bool {
	return len(a.RemoveTrucks)+len(a.AddTrucks)+len(a.MoveShifts)+len(a.MoveStops)+len(a.Legs) > 0 ||
		slices.ContainsFunc(a.AddStops, func(s plans.NewStop) bool {
			return s.Truck == "" && trucks > 1 || s.At != nil || s.RetryOf != "" || stopChanges(s.Stop)
		})
}

func reportChanges(r dispatch.Report) bool { return r.Outcome != "" || r.Note != "" || r.Expected }

// recordChanges ignores Placed: a reader that skips it loses only the reply to a retry.
func recordChanges(r dispatch.Record) bool {
	return r.Type == dispatch.TypeHandover || r.Type == dispatch.TypeWithdraw || len(r.Stranded)+len(r.Unserved) > 0
}
