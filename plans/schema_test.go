package plans_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/plans"
)

func schemaCheck(t *testing.T) func(text string) error {
	source, err := jsonschema.UnmarshalJSON(bytes.NewReader(plans.Schema()))
	compiler := jsonschema.NewCompiler()
	if err == nil {
		err = compiler.AddResource("plan.schema.json", source)
	}
	if err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("plan.schema.json")
	return func(text string) error {
		root, err := document.Parse("plan.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(root.Raw()))
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(value)
	}
}

func TestSchemaAcceptsRealFiles(t *testing.T) {
	check := schemaCheck(t)
	examples, _ := filepath.Glob("examples/*.yaml")
	for _, path := range append(examples, "testdata/v1.yaml", "testdata/v1.json", "testdata/v1-written.yaml", "testdata/fleet.yaml") {
		if err := check(fileText(t, path)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestPlansInTheManualAreValid(t *testing.T) {
	check := schemaCheck(t)
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(fileText(t, "../docs/plans.md"), -1)
	if len(blocks) == 0 {
		t.Fatal("the page shows no plan")
	}
	for _, block := range blocks {
		parsed(t, block[1])
		if err := check(block[1]); err != nil {
			t.Error(err)
		}
	}
}

func TestSchemaAndParseRefuseAlike(t *testing.T) {
	check := schemaCheck(t)
	for _, text := range []string{
		"evnets: []", "unit: weeks", "version: 2", "zone: UTC", "events: [start]", "events: [{agent: van}]",
		"events: [{name: a, agent: van.1}]", "events: [{name: a, after: {event: start, max: 1}}]",
		twoEvents + "- {to: load}", twoEvents + "- {to: load, min: soon}", twoEvents + "- {to: load, min: 1, mx: 2}",
		twoEvents + "- {any: []}", twoEvents + "- {any: [{to: load, min: 1, name: x}]}", twoEvents + "- {to: load, min: 1, all: []}",
		oneTour + "  - {name: bakery, windows: [8, 9]}", oneTour + "  - {name: bakery, delivery: 1.5}", "tours: [{stops: []}]",
		"handover: maybe", "open_until: soon", "orders: [{place: mill}]", "orders: [{name: a, truck: van}]", "orders: [{name: a, break: true}]",
		"orders: [{name: a, anywhere: true}]", "orders: [{name: a, aboard: van.1}]", "orders: [{name: a, needs: [[lift]]}]",
		oneTour + "  - {name: bakery, stranded: true}", oneTour + "  - {name: bakery, pinned: 2}", oneTour + "  - {name: nap, break: true, max_load: -1}",
		"tours: [{truck: van, rest: {lasts: 5}}]", "tours: [{truck: van, rest: {after_driving: 1h, lasts: 5, every: 2}}]",
		"tours: [{truck: van, max_stops: -1}]", "tours: [{truck: van, max_driving: far}]", "tours: [{truck: van, skills: {lift: true}}]",
		"tours: [{truck: van, travel: {places: [a], coordinates: {a: [91, 0]}}}]", "tours: [{truck: van, travel: {places: [a], coordinates: {a: [1]}}}]",
		"tours: [{truck: van, travel: {places: [a], speed_kmh: 0}}]",
	} {
		if _, err := plans.Parse("plan.yaml", []byte(text)); err == nil || check(text) == nil {
			t.Errorf("%q: Parse gives %v, and the schema %v", text, err, check(text))
		}
	}
}

// TestSchemaHasTheKeysThatParseHas reads the parser's keys from its error for an unknown one.
func TestSchemaHasTheKeysThatParseHas(t *testing.T) {
	type object struct {
		Properties map[string]object `json:"properties"`
		Defs       map[string]object `json:"$defs"`
	}
	var root object
	if err := json.Unmarshal(plans.Schema(), &root); err != nil {
		t.Fatal(err)
	}
	for text, parts := range map[string][]object{
		"qqqqq: 1":                                 {root},
		"tours: [{qqqqq: 1}]":                      {root.Defs["tour"]},
		"tours: [{truck: a, rest: {qqqqq: 1}}]":    {root.Defs["tour"].Properties["rest"]},
		"tours: [{truck: a, stops: [{qqqqq: 1}]}]": {root.Defs["stopKeys"]},
		"orders: [{qqqqq: 1}]":                     {root.Defs["stopKeys"], root.Defs["order"]},
		"travel: {qqqqq: 1}":                       {root.Defs["travel"]},
	} {
		_, err := plans.Parse("plan.yaml", []byte(text))
		if err == nil {
			t.Fatalf("%s is accepted", text)
		}
		_, list, _ := strings.Cut(err.Error(), "the keys are ")
		keys := map[string]object{}
		for _, part := range parts {
			maps.Copy(keys, part.Properties)
		}
		wantSame(t, slices.Sorted(maps.Keys(keys)), slices.Sorted(strings.SplitSeq(list, ", ")))
	}
}
