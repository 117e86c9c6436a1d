package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/peers"
	"github.com/dispatcher/dispatcher/plans"
)

// Jobs 2 and 3 cannot overlap, and job 4 fits beside either.
const smallProject = `PRECEDENCE RELATIONS:
job modes count successors
1 1 3 2 3 4
2 1 1 5
3 1 1 5
4 1 1 5
5 1 0
****
REQUESTS/DURATIONS:
job mode duration R 1
----
1 1 0 0
2 1 4 3
3 1 5 3
4 1 6 2
5 1 0 0
****
RESOURCEAVAILABILITIES:
R 1
5
****
`

func TestProjectsAreRacedAroundTheirOptimum(t *testing.T) {
	b := generatedBench(t, "^small$")
	b.projects = t.TempDir()
	if err := os.WriteFile(filepath.Join(b.projects, "small.sm"), []byte(smallProject), 0o600); err != nil {
		t.Fatal(err)
	}
	twin := peer{"the twin", func(plan *plans.Plan, _ time.Duration) (peers.Verdict, error) {
		return peers.Verdict{Feasible: must(naive.Compile(naive.WrittenOut(plan))).Labelings() > 0, Took: time.Second}, nil
	}}
	found := must(b.raceOnProjects(twin))
	if !strings.Contains(found[0].measured, "over 2 plans") || !strings.Contains(b.details.text, "small in 9") || !strings.Contains(b.details.text, "small in 8") {
		t.Errorf("found %+v in\n%s", found, b.details.text)
	}
	denier := peer{"denier", func(*plans.Plan, time.Duration) (peers.Verdict, error) { return peers.Verdict{}, nil }}
	if _, err := b.raceOnProjects(denier); err == nil {
		t.Error("a wrong verdict is not noticed")
	}
}

func TestAProjectThatIsCutShortIsRefused(t *testing.T) {
	if _, err := parseProject(smallProject[:len(smallProject)/2]); err == nil {
		t.Error("no error")
	}
}
