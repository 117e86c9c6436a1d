package journal

import (
	"fmt"
	"testing"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

func TestEachNewKeyOfAPlanNeedsVersion2(t *testing.T) {
	const form = "{%s travel: {%s places: [a], times: [[0]]}, tours: [{%s truck: van, stops: [{name: a}, {%s name: b, place: a}]}, {truck: spare, stops: []}]}"
	for keys, want := range map[[4]string]Version{
		{}:                                FixedFleet,
		{0: "handover: true,"}:            ChangingFleet,
		{0: "constraints: [{uses: []}],"}: Resources,
		{0: "constraints: [{uses: [{stop: a, amount: 1}]}],"}:                          Resources,
		{0: "constraints: [{capacity: 2, uses: [{stop: a, amount: 2}]}, {uses: []}],"}: Amounts,
		{0: "open_until: 5,"}:                             ChangingFleet,
		{0: "orders: [{name: c, place: a}],"}:             ChangingFleet,
		{1: "coordinates: {a: [52, 13]}, speed_kmh: 30,"}: ChangingFleet,
		{2: "skills: [ice],"}:                             ChangingFleet,
		{2: "rest: {after_driving: 9h, lasts: 1},"}:       ChangingFleet,
		{2: "max_stops: 9,"}:                              ChangingFleet,
		{2: "max_driving: 9,"}:                            ChangingFleet,
		{3: "pinned: true,"}:                              ChangingFleet,
	} {
		plan := testbed.Must(plans.ParseCompact("plan", fmt.Appendf(nil, form, keys[0], keys[1], keys[2], keys[3])))(t)
		if got := VersionOfPlan(plan); got != want {
			t.Errorf("%q needs version %d, want %d", keys, got, want)
		}
	}
}

func TestEachNewInputNeedsALaterVersion(t *testing.T) {
	for text, want := range map[string]Version{
		"add_stops: [{name: a, truck: van}]":                                   FixedFleet,
		"add_constraints: [{uses: [{stop: a}]}]":                               Resources,
		"replace_constraints: [{constraint: 0, uses: [{stop: a}]}]":            Resources,
		"add_constraints: [{uses: [{stop: a, amount: 2}]}]":                    Amounts,
		"replace_constraints: [{constraint: 0, uses: [{stop: a, amount: 2}]}]": Amounts,
		"cancel_stops: [a]":                                  FixedFleet,
		"add_stops: [{name: a}]":                             ChangingFleet,
		"add_stops: [{name: a, truck: van, needs: [ice]}]":   ChangingFleet,
		"add_stops: [{name: a, truck: van, retry_of: b}]":    ChangingFleet,
		"add_stops: [{name: a, truck: van, lat: 1, lon: 1}]": ChangingFleet,
		"remove_trucks: [van]":                               ChangingFleet,
		"add_trucks: [{truck: spare, stops: []}]":            ChangingFleet,
		"move_stops: [{stop: a, truck: van}]":                ChangingFleet,
		"move_shifts: [{truck: van, shift: [0s, 9h]}]":       ChangingFleet,
		"travel: {legs: [[a, b, 5m]]}":                       ChangingFleet,
	} {
		amendment := testbed.Must(plans.ParseAmendment("amendment", []byte(text), nil))(t)
		if got := VersionOfStep(Step{Input: dispatch.Input{Amendment: &amendment}}, 2); got != want {
			t.Errorf("%s needs version %d, want %d", text, got, want)
		}
	}
	for report, want := range map[dispatch.Report]Version{
		{Correction: true}: FixedFleet, {Outcome: plans.Failed}: ChangingFleet, {Note: "wet"}: ChangingFleet, {Expected: true}: ChangingFleet,
	} {
		if got := VersionOfStep(Step{Input: dispatch.Input{Reports: []dispatch.Report{report}}}, 2); got != want {
			t.Errorf("%+v needs version %d, want %d", report, got, want)
		}
	}
}
