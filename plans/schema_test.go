package plans_test

import (
	"bytes"
	"path/filepath"
	"regexp"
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
	for _, path := range append(examples, "testdata/v1.yaml", "testdata/v1.json", "testdata/v1-written.yaml") {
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
	} {
		if _, err := plans.Parse("plan.yaml", []byte(text)); err == nil || check(text) == nil {
			t.Errorf("%q: Parse gives %v, and the schema %v", text, err, check(text))
		}
	}
}
