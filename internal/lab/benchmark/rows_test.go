package main

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/peers"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/plans"
)

func generatedBench(t *testing.T, pattern string) *bench {
	b := &bench{filter: regexp.MustCompile(pattern), days: 1, runCap: time.Minute, answersCap: time.Minute, hardCap: time.Minute}
	if err := b.findSubjects(); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestTheDefaultPathHasTheDaemonsOptions(t *testing.T) {
	if want := daemon.DefaultConfig().Options; daemonOptions != want {
		t.Errorf("got %+v, want %+v", daemonOptions, want)
	}
}

func TestMissingSolversAreSkippedWithALine(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	b := generatedBench(t, "^(tour-8|dock-10-full)$")
	if err := b.measure([]string{"verdict", "hard", "reports"}); err != nil {
		t.Fatal(err)
	}
	var page tables
	b.summary.print(&page)
	for _, want := range []string{"Skipped row `verdict`", "Skipped Yices", "Skipped CP-SAT", "report to decision on plans of choices"} {
		if !strings.Contains(page.text, want) {
			t.Errorf("the summary lacks %q", want)
		}
	}
}

func TestAPeersWrongVerdictIsNoticed(t *testing.T) {
	denier := peer{"denier", func(*plans.Plan, time.Duration) (peers.Verdict, error) { return peers.Verdict{Took: time.Second}, nil }}
	if _, err := generatedBench(t, "^dock-10-full$").raceAgainst([]peer{denier}); err == nil {
		t.Error("no error")
	}
}

func TestHardTargets(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		races      []race
		mean, best bool
	}{
		"faster":              {[]race{{finished(40 * ms), []timing{finished(100 * ms)}}}, true, true},
		"only the peer's cap": {[]race{{finished(40 * ms), []timing{{100 * ms, true}}}}, true, true},
		"our cap":             {[]race{{timing{40 * ms, true}, []timing{finished(100 * ms)}}}, false, false},
		"far behind on one":   {[]race{{finished(ms), []timing{finished(100 * ms)}}, {finished(400 * ms), []timing{finished(100 * ms)}}}, true, false},
		"behind on a short one": {
			[]race{{finished(ms), []timing{finished(100 * ms)}}, {finished(40 * ms), []timing{finished(10 * ms)}}}, true, true,
		},
	} {
		names := []string{"peer"}
		if mean, best := judgeEachPeer(names, c.races)[0], judgeBestPeer(names, c.races)[0]; mean.met != c.mean || best.met != c.best {
			t.Errorf("%s: %+v and %+v", name, mean, best)
		}
	}
}

func TestTheWorstIsOfAllRepetitions(t *testing.T) {
	times := repetitions{{1, 3}, {2, 4}, {1, 99}}
	if cells := times.spread(); cells[0] != "3 ns" || cells[3] != "99 ns" {
		t.Errorf("got %q", cells)
	}
}

func TestAnotherDeadlineIsNoticed(t *testing.T) {
	s := &subject{plan: plangen.Rounds(1, 1, 4, plans.Hour)}
	compiled := must(s.compile(unlimited))
	delayed := must((&bench{days: 1}).schedules(compiled))[1].days[0]
	want, _ := delayed.askNaive(must(naive.Compile(s.plan)))
	if _, err := delayed.askEngine(compiled, want); err != nil {
		t.Fatal(err)
	}
	want[1].Deadline++
	if _, err := delayed.askEngine(compiled, want); err == nil {
		t.Error("no error")
	}
}
