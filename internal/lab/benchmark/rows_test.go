package main

import (
	"regexp"
	"slices"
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

func TestOurTimeOverTheBestPeer(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		races []race
		met   bool
	}{
		"faster":              {[]race{{finished(40 * ms), []timing{finished(100 * ms)}}}, true},
		"only the peer's cap": {[]race{{finished(40 * ms), []timing{{100 * ms, true}}}}, true},
		"our cap":             {[]race{{timing{40 * ms, true}, []timing{finished(100 * ms)}}}, false},
		"far behind on one":   {[]race{{finished(ms), []timing{finished(100 * ms)}}, {finished(400 * ms), []timing{finished(100 * ms)}}}, false},
		"behind on a short one": {
			[]race{{finished(ms), []timing{finished(100 * ms)}}, {finished(40 * ms), []timing{finished(10 * ms)}}}, true,
		},
	} {
		if got := judgeBestPeer([]string{"peer"}, c.races)[0]; got.met != c.met {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestFamiliesAreJudgedOnThePlansThatBothFinish(t *testing.T) {
	const target = "2× (geometric mean)"
	capped := timing{time.Second, true}
	got := judgeByFamily("verdict", "Z", time.Second, []duel{
		{"ft06-55", finished(20), finished(10)}, {"la06-925", finished(80), finished(10)}, {"shop-6x6-99", capped, finished(1)},
		{"dock-40-short", capped, finished(1)},
		{"dtp-n35-r6-s1", finished(5), finished(10)},
		{"truck", finished(90), finished(10)}, {"van", finished(90), capped},
	})
	want := []finding{
		{"verdict: job shops", target, "4× over the 2 that both finish, least 2×, slower on 0; of 3 plans, Z did not finish 1 in 1s, and we 0", true},
		{"verdict: docks", "", "no plan that both finish; of 1 plans, Z did not finish 1 in 1s, and we 0", false},
		{"verdict: dense random DTPs", target, "0.5× over the 1 that both finish, least 0.5×, slower on 1; of 1 plans, Z did not finish 0 in 1s, and we 0", false},
		{"verdict: other plans", target, "9× over the 1 that both finish, least 9×, slower on 0; of 2 plans, Z did not finish 0 in 1s, and we 1", false},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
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
