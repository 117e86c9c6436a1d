package smt_test

import (
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
)

func TestZ3HasOurVerdictOnAResource(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	plangen.CheckFew(t, 160, func(t *rapid.T) {
		sample := plangen.Shape{Events: 7, Constraints: 12, Uses: 7}.Draw(t)
		if plangen.OneIn(t, "amounts", 2) {
			sample = brute.DrawAmounts(t, sample)
		}
		plan := sample.Plan
		compiled, err := compile.Compile(t.Context(), plan, compile.Options{Budget: compile.VerdictOnly})
		if err != nil {
			t.Fatal(err)
		}
		z3 := exec.CommandContext(t.Context(), "z3", "-in")
		z3.Stdin = strings.NewReader(smt.Script(plan))
		got, err := z3.Output()
		if want := map[bool]string{true: "sat\n", false: "unsat\n"}[compiled.Feasible()]; err != nil || string(got) != want {
			t.Fatalf("z3 says %q (%v), want %q", got, err, want)
		}
	})
}
