package compile_test

import (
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
