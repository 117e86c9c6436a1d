package peers

import (
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/plans"
)

// Yices runs the SMT solver Yices 2 on what `export smt2` writes.
type Yices struct{ path string }

// FindYices looks on the path, for the installed name and for that of a build.
func FindYices() (Yices, error) {
	for _, name := range []string{"yices-smt2", "yices_smt2"} {
		if path, err := exec.LookPath(name); err == nil {
			return Yices{path}, nil
		}
	}
	return Yices{}, fmt.Errorf("yices-smt2 is %w", ErrMissing)
}

// Verdict solves an expanded plan. The limit is rounded up to whole seconds.
func (y Yices) Verdict(plan *plans.Plan, limit time.Duration) (Verdict, error) {
	// Unless it is incremental, Yices does all its work at the check.
	const check, statistics = "(check-sat)\n", "(get-info :all-statistics)\n"
	script := strings.TrimSuffix(smt.Script(plan), check) + statistics + check + statistics
	return bestOfSeveral(func() (Verdict, error) {
		process := exec.Command(y.path, fmt.Sprintf("--timeout=%.0f", math.Ceil(limit.Seconds())))
		process.Stdin = strings.NewReader(script)
		reply, err := process.CombinedOutput()
		if err != nil {
			return Verdict{}, fmt.Errorf("yices: %w: %s", err, reply)
		}
		return readYices(string(reply))
	})
}

var yicesReply = regexp.MustCompile(`(?s):total-run-time (\S+).*\n(sat|unsat|unknown|interrupted)\n.*:total-run-time (\S+)`)

func readYices(reply string) (Verdict, error) {
	// Yices counts whole milliseconds, and a time of zero would have no ratio.
	const least = 100 * time.Microsecond
	found := yicesReply.FindStringSubmatch(reply)
	if found == nil || strings.Contains(reply, "(error") {
		return Verdict{}, fmt.Errorf("yices answered %q", reply)
	}
	before, err := time.ParseDuration(found[1] + "s")
	if err != nil {
		return Verdict{}, err
	}
	after, err := time.ParseDuration(found[3] + "s")
	return Verdict{Feasible: found[2] == "sat", Capped: !strings.HasSuffix(found[2], "sat"), Took: max(after-before, least)}, err
}
