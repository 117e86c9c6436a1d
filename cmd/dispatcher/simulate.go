package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

const maxSimulatedRuns = 1_000_000

type simulateFlags struct {
	trial   simulator.Trial
	seed    int64
	options dispatch.Options
	daemon  *connection
	asJSON  bool
}

func newSimulateCommand() *cobra.Command {
	f := simulateFlags{options: dispatch.Options{Policy: dispatch.Robust}}
	cmd := &cobra.Command{
		Use:   "simulate PLAN",
		Short: "Drive a plan through many days with random delays",
		Long: `Drive a plan through many days with random delays.

Each drive and service takes its nominal time multiplied by exp(N(0, SIGMA)),
which the dispatcher learns only from the report. A seed gives each stop the
same draws under any policy and in any order, so results can be compared.

Trucks can also break down, stops fail and new orders arrive. These too depend
only on the seed and the plan.

With --nats the trucks are clients of a running daemon, and the days pass at
that daemon's --speed.`,
		Example: `  dispatcher simulate plans/examples/city-fleet.yaml --runs 100 --noise 0.25 --seed 1
  dispatcher simulate plans/examples/city-day.yaml --breakdowns 1 --failures 0.05 --orders 3
  dispatcher simulate plans/examples/city-fleet.yaml --runs 1 --nats nats://127.0.0.1:4222`,
		Args: arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.IntVar(&f.trial.Runs, "runs", 100, "simulate `N` days")
	flags.Float64Var(&f.trial.Noise, "noise", 0.25, "`SIGMA` of the delays; 0 keeps the nominal times")
	flags.Int64Var(&f.seed, "seed", 1, "`NUMBER` that picks the days")
	flags.IntVar(&f.trial.Breakdowns, "breakdowns", 0, "take `N` trucks out of each day, at random times")
	flags.Float64Var(&f.trial.Failures, "failures", 0, "`CHANCE` that a stop fails, from 0 to 1")
	flags.IntVar(&f.trial.Orders, "orders", 0, "let `N` new orders arrive during each day")
	policyFlag(cmd, &f.options.Policy)
	budgetFlag(cmd, &f.options.Budget, "for each decision")
	forceFlag(cmd, &f.options.Force)
	flags.BoolVar(&f.asJSON, "json", false, "write the means as JSON")
	f.daemon = connectionFlags(cmd)
	nats := flags.Lookup("nats")
	f.daemon.url, nats.DefValue = "", ""
	nats.Usage = "play the trucks against the daemon at this NATS `URL`"
	cmd.MarkFlagsMutuallyExclusive("nats", "budget")
	return cmd
}

func (f simulateFlags) run(cmd *cobra.Command, path string) error {
	if f.trial.Runs < 1 || f.trial.Runs > maxSimulatedRuns {
		return fmt.Errorf("--runs must be from 1 to %d", maxSimulatedRuns)
	}
	if noise := f.trial.Noise; math.IsNaN(noise) || noise < 0 || noise > simulator.MaxNoise {
		return fmt.Errorf("--noise must be from 0 to %v; 0.25 varies times by about a quarter", simulator.MaxNoise)
	}
	if f.trial.Breakdowns < 0 {
		return errors.New("--breakdowns must not be negative")
	}
	if chance := f.trial.Failures; math.IsNaN(chance) || chance < 0 || chance > 1 {
		return errors.New("--failures must be from 0 to 1; 0.05 fails one stop in twenty")
	}
	if f.trial.Orders < 0 || f.trial.Orders > simulator.MaxOrders {
		return fmt.Errorf("--orders must be from 0 to %d", simulator.MaxOrders)
	}
	file, err := loadPlan(path)
	if err != nil {
		return err
	}
	bar := present.NewProgress(cmd.ErrOrStderr(), "simulating")
	f.trial.Seed = uint64(f.seed)
	f.trial.Progress = bar.Set
	scores, err := f.play(cmd.Context(), file)
	bar.Close()
	if _, stuck := errors.AsType[*replay.StuckError](err); stuck || errors.Is(err, simulator.ErrCancelled) {
		return exitFailed.because(err)
	} else if err != nil {
		return err
	}
	mean := simulator.Mean(scores)
	if f.asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(struct {
			Runs       int             `json:"runs"`
			Noise      float64         `json:"noise"`
			Seed       int64           `json:"seed"`
			Policy     dispatch.Policy `json:"policy"`
			Breakdowns int             `json:"breakdowns,omitempty"`
			Failures   float64         `json:"failures,omitempty"`
			Orders     int             `json:"orders,omitempty"`
			simulator.Score
		}{f.trial.Runs, f.trial.Noise, f.seed, f.options.Policy, f.trial.Breakdowns, f.trial.Failures, f.trial.Orders, mean})
	}
	title := fmt.Sprintf("%s: mean of %s at noise %v, seed %d, policy %s",
		present.PlanName(file.plan), present.Plural(f.trial.Runs, "day"), f.trial.Noise, f.seed, f.options.Policy)
	return writeScore(cmd.OutOrStdout(), title, file.plan, f.trial.Orders, mean)
}

func (f simulateFlags) play(ctx context.Context, file planFile) ([]simulator.Score, error) {
	if f.daemon.url == "" {
		compiled, err := file.compile(ctx, asOnDaemon(file.plan, f.options.Force))
		if err != nil {
			return nil, err
		}
		return f.trial.Simulate(ctx, compiled, f.options)
	}
	daemon, closeIt, err := f.daemon.open()
	if err != nil {
		return nil, err
	}
	defer closeIt()
	fleet := simulator.Fleet{Daemon: daemon, Plan: file.plan, Compiled: file.data, Policy: f.options.Policy, Force: f.options.Force}
	scores, err := f.trial.Drive(ctx, fleet, "sim-"+strings.ToLower(rand.Text()[:6]))
	return scores, remoteError(err)
}

// writeScore shows a score as a table under a title.
func writeScore(out io.Writer, title string, plan *plans.Plan, newOrders int, score simulator.Score) error {
	stops := newOrders
	for _, tour := range plan.Tours {
		stops += len(tour.Stops)
	}
	count := func(n float64) float64 { return math.Round(100*n) / 100 }
	span := func(ms float64) plans.Time { return plans.Time(math.Round(ms/1000)) * plans.Second }
	var tours string
	if stops > 0 {
		tours = fmt.Sprintf(`  missed windows      %v of %s
  total lateness      %v
  driving             %v
  overtime            %v
  stops out of turn   %v
  handovers           %v
  unserved stops      %v
`, count(score.Missed), present.Plural(stops, "stop"), span(score.Late), span(score.Drive), span(score.Overtime), count(score.Reordered),
			count(score.Handovers), count(score.Unserved))
	}
	_, err := fmt.Fprintf(out, "%s\n%s  broken constraints  %v\n", present.Clean(title), tours, count(score.Broken))
	return err
}
