package plans_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

var update = flag.Bool("update", false, "rewrite the golden files in testdata")

func wantGolden(t *testing.T, path string, got []byte) {
	t.Helper()
	if *update {
		if err := os.WriteFile(path, got, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	wantSame(t, string(got), fileText(t, path))
}

func TestGoldenPlan(t *testing.T) {
	plan := parsed(t, fileText(t, "testdata/v1.yaml"))
	for path, write := range map[string]func() ([]byte, error){"testdata/v1.json": plan.MarshalJSON, "testdata/v1-written.yaml": plan.YAML} {
		data, err := write()
		if err != nil {
			t.Fatal(err)
		}
		wantGolden(t, path, data)
		again := parsed(t, fileText(t, path))
		wantSame(t, again, plan)
		wantSame(t, again.Starts.Location().String(), "Europe/Berlin")
	}
}

// readsBack fails unless each written form of the plan gives the same plan.
func readsBack(t interface{ Fatalf(string, ...any) }, plan *plans.Plan) {
	asJSON, err := json.Marshal(plan)
	var fromJSON plans.Plan
	if err == nil {
		err = json.Unmarshal(asJSON, &fromJSON)
	}
	if diff := cmp.Diff(plan, &fromJSON, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Fatalf("%s\nreads back with %v and the changes\n%s", asJSON, err, diff)
	}
	asYAML, err := plan.YAML()
	var fromYAML *plans.Plan
	if err == nil {
		fromYAML, err = plans.Parse("plan.yaml", asYAML)
	}
	if diff := cmp.Diff(plan, fromYAML, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Fatalf("%s\nreads back with %v and the changes\n%s", asYAML, err, diff)
	}
	if again, _ := json.Marshal(fromYAML); !bytes.Equal(again, asJSON) {
		t.Fatalf("not canonical:\n%s\n%s", asJSON, again)
	}
}

func TestRandomPlansReadBack(t *testing.T) {
	plangen.CheckFew(t, 200, func(t *rapid.T) {
		plan := plangen.Shape{Events: 6, Constraints: 8, Observed: true, After: true}.Draw(t).Plan
		plan.Unit = rapid.SampledFrom([]plans.Time{plans.Millisecond, plans.Second, minute, hour}).Draw(t, "unit")
		readsBack(t, plan)
	})
}

func TestAwkwardTextReadsBack(t *testing.T) {
	readsBack(t, parsed(t, `{"name":"a: b # c","events":["no","null","~","1e3","08:30","<<","- x","[y]","é<&>\"\\",
		{"name":"d","data":{"<<":{"1":[1e400,12345678901234567890123,-0.0,"two\nlines","\u0000",null,{},[]]}}}]}`))
}

func FuzzParse(f *testing.F) {
	for _, path := range []string{"testdata/v1.yaml", "testdata/v1.json", "examples/three-deliveries-reported.yaml"} {
		f.Add([]byte(fileText(f, path)))
	}
	for _, bad := range badPlans {
		f.Add([]byte(bad.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if plan, err := plans.Parse("plan", data); err == nil {
			readsBack(t, plan)
		}
	})
}
