package compile_test

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// The file, and the answers wanted here, are the first release's. Never write it again.
func TestAFileWithToursOfTheFirstReleaseGivesItsAnswers(t *testing.T) {
	data, err := os.ReadFile("testdata/tours-v1.compiled")
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := compile.Load(data)
	if err != nil {
		t.Fatal(err)
	}
	ask := func(now plans.Time) dispatch.Answer {
		situation, err := dispatch.Begin(compiled).Suppose(now, nil)
		if err != nil {
			t.Fatal(err)
		}
		answer, err := situation.Ask(t.Context(), dispatch.Question{})
		if err != nil {
			t.Fatal(err)
		}
		return answer
	}
	outset := ask(0)
	if !outset.Feasible {
		t.Fatalf("the plan has no schedule: %+v", outset)
	}
	for _, c := range []struct{ what, got, want string }{
		{"the constraints", fmt.Sprint(compiled.Catalog().Len()), "34"},
		{"constraint 2", compiled.Catalog().Title(2), "window of bakery"},
		{"the window of hotel.begin", fmt.Sprint(outset.Windows["hotel.begin"]), "[{15m 1h40m}]"},
		{"the enabled events", fmt.Sprint(outset.Enabled), "[bakery.go library.go hotel.go clinic.go]"},
		{"the deadline", outset.Deadline.String(), "50m"},
		{"the conflict at 70m", fmt.Sprint(ask(70 * plans.Minute).Conflict), "[2]"},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %s, want %s", c.what, c.got, c.want)
		}
	}
}

func TestOnlyLoadSparseLeavesOutTheMatrixOfCoordinates(t *testing.T) {
	plan, err := plans.Parse("plan.yaml", []byte(`
travel: {places: [a, b], coordinates: {a: [0, 0], b: [0, 0.1]}, speed_kmh: 60, legs: [[b, a, 9]]}
tours: [{truck: van, from: a, to: a, stops: [{name: b}]}]`))
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	file, err := compiled.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	filled, errFilled := compile.Load(file)
	sparse, errSparse := compile.LoadSparse(t.Context(), file, nil)
	if err := errors.Join(errFilled, errSparse); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(filled.Plan().Tours[0].Travel.Times); got != "[[0s 11m7s] [9s 0s]]" {
		t.Errorf("Load gives the matrix %s", got)
	}
	if travel := sparse.Plan().Tours[0].Travel; travel.Times != nil || travel.Drive("a", "b") != 667*plans.Second || travel.Drive("b", "a") != 9*plans.Second {
		t.Errorf("LoadSparse gives %+v", travel)
	}
}
