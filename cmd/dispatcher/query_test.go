//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// expectRun runs the program, and wants an exit status and some texts in what it writes.
func expectRun(t *testing.T, status exitStatus, args []string, wanted ...string) {
	t.Helper()
	process := exec.CommandContext(t.Context(), "dispatcher", args...)
	output, err := process.CombinedOutput()
	if process.ProcessState.ExitCode() != int(status) {
		t.Fatalf("%v: %v, want %v\n%s", args, err, status, output)
	}
	for _, text := range wanted {
		if !strings.Contains(string(output), text) {
			t.Errorf("%v lacks %q:\n%s", args, text, output)
		}
	}
}

func TestAHardPlanIsUndecidedAtItsTimeout(t *testing.T) {
	t.Parallel()
	// There is one slot too few, which a search can only learn by trying each way.
	const pigeons = 24
	var events, constraints strings.Builder
	for i := range pigeons {
		fmt.Fprintf(&events, "- e%d\n", i)
		constraints.WriteString("- any:\n")
		for slot := range pigeons - 1 {
			fmt.Fprintf(&constraints, "  - {to: e%d, min: %d, max: %[2]d}\n", i, 10*slot)
		}
		for j := range i {
			fmt.Fprintf(&constraints, "- any: [{from: e%d, to: e%d, min: 1}, {from: e%[2]d, to: e%[1]d, min: 1}]\n", i, j)
		}
	}
	plan := filepath.Join(t.TempDir(), "pigeons.yaml")
	check(t, os.WriteFile(plan, fmt.Appendf(nil, "events:\n%sconstraints:\n%s", &events, &constraints), 0o666))
	for _, command := range []string{"compile", "query"} {
		expectRun(t, exitUndecided, []string{command, plan, "--timeout", "50ms"}, "raise --timeout")
	}
}

func TestQueryAndReplayOfALiveRun(t *testing.T) {
	t.Parallel()
	scratch, broker := t.TempDir(), freeAddress(t)
	plan := filepath.Join(scratch, "gate.yaml")
	check(t, os.WriteFile(plan, []byte(`
unit: h
events: [knock, {name: opened, observed: true}, enter]
constraints: [{from: knock, to: opened, min: 1, max: 2}, {from: opened, to: enter, min: 3, max: 4}]`), 0o666))
	remote := func(args ...string) []string { return append(args, "--nats", "nats://"+broker) }

	expectRun(t, exitUndecided, remote("query", "--live", "gate"))
	keepRunning(t, scratch, "dispatcher", "serve", "--listen", broker, "--http", "127.0.0.1:0", "--data", "data")
	eventually(t, func() error {
		return exec.CommandContext(t.Context(), "dispatcher", remote("start", plan, "--run", "gate")...).Run()
	})
	expectRun(t, exitFine, remote("query", "--live", "gate"), "took place at", "can be next  opened")
	expectRun(t, exitFine, remote("query", "--live", "gate", "--at", "1.5", "--did", "opened=1.5"), "took place at 1h30m", "4h30m to 5h30m")
	expectRun(t, exitFailed, remote("query", "--live", "gate", "--at", "3"), "infeasible")
	expectRun(t, exitBadInput, remote("query", "--live", "nobody"))

	exported := filepath.Join(scratch, "gate.json")
	expectRun(t, exitFine, remote("report", "gate", "opened"))
	expectRun(t, exitFine, remote("export", "run", "gate", "-o", exported))
	expectRun(t, exitFine, []string{"replay", exported}, "fire      knock", "report    opened", "violation", "still live")
}
