package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/timeline"
	"github.com/dispatcher/dispatcher/plans"
)

type replayFlags struct {
	reports, warnLead string
	policy            dispatch.Policy
	budget            compile.Budget
	svg, csv          string
	asJSON, force     bool
	everyEvent        bool
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay PLAN",
		Short: "Run a plan or an exported run on a simulated clock",
		Long: `Run a plan or an exported run on a simulated clock.

Observed events take the times in --reports, or else their nominal times. In
place of PLAN, a file from "export run" repeats that run record for record, or
with another --policy shows what that would have made of the same day.

Tours are shown as route sheets, after the records that are out of the ordinary.`,
		Example: `  dispatcher replay plans/examples/three-deliveries.yaml
  dispatcher replay plans/examples/three-deliveries-reported.yaml \
      --reports plans/examples/three-deliveries-reports.jsonl --svg day.svg --csv day.csv`,
		Args: arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.reports, "reports", "", "read the world's reports from `FILE`, one JSON object a line")
	policyFlag(cmd, &f.policy)
	flags.Lookup("policy").DefValue = "robust, or an exported run's own"
	flags.StringVar(&f.warnLead, "warn-lead", "", "warn this `DURATION` before a report is overdue (default: never)")
	budgetFlag(cmd, &f.budget, "for each decision")
	forceFlag(cmd, &f.force)
	flags.StringVar(&f.svg, "svg", "", "draw the timeline to `FILE`")
	flags.StringVar(&f.csv, "csv", "", "write planned against actual times to `FILE`")
	flags.BoolVar(&f.everyEvent, "events", false, "print every record of a plan with tours, in place of route sheets")
	flags.BoolVar(&f.asJSON, "json", false, "write the records as JSON, one a line")
	return cmd
}

func (f replayFlags) run(cmd *cobra.Command, path string) error {
	if err := checkOutputs([]string{path, f.reports}, f.svg, f.csv); err != nil {
		return err
	}
	source, err := f.open(cmd, path)
	if err != nil {
		return err
	}
	if source.recording != nil && source.recording.Outdated(source.machine.Catalog().Compact()) {
		cmd.PrintErrln("Another release decided this run, so its records are shown as they were, and not decided again.")
	}
	var planned dispatch.Answer
	if f.svg != "" || f.csv != "" {
		planned, err = source.machine.Situation().Ask(cmd.Context(), dispatch.Question{Schedule: true})
		if err != nil {
			return err
		}
	}

	var outcome replay.Outcome
	output := f.output(reportStream(cmd, f.svg, f.csv), source.machine)
	stopped := source.play(cmd.Context(), func(record dispatch.Record) error {
		outcome.Add(record)
		return output.record(record)
	})
	// The files show how far a run got, even one that could not finish.
	if err := cmp.Or(output.finish(outcome), f.writeFiles(cmd, source.machine.Catalog().Compact(), planned, outcome)); err != nil {
		return err
	}
	if _, stuck := errors.AsType[*replay.StuckError](stopped); stuck || errors.Is(stopped, replay.ErrDiverged) {
		return exitFailed.because(stopped)
	}
	if script, ok := source.world.(*replay.Script); ok && stopped == nil && script.Amends() {
		cmd.PrintErrln("The run was over before its last amendment, which was not applied.")
	}
	if stopped == nil && outcome.Failed() {
		return exitFailed
	}
	if stopped == nil && outcome.Done == nil {
		cmd.PrintErrln("The run was still live when it was exported.")
	}
	return stopped
}

func (f replayFlags) writeFiles(cmd *cobra.Command, plan *plans.Plan, planned dispatch.Answer, outcome replay.Outcome) error {
	if f.svg != "" {
		ending := "not finished"
		if outcome.Done != nil {
			ending = present.Calendar{}.Describe(*outcome.Done)
		}
		day := timeline.Day{Plan: plan, Facts: outcome.Times, Answer: planned, Now: plans.Forever, Notices: outcome.Violations}
		if err := writeFile(cmd, f.svg, timeline.New(day, timeline.View{}).Document(present.PlanName(plan)+": "+ending)); err != nil {
			return err
		}
	}
	if f.csv == "" {
		return nil
	}
	table, err := present.PlannedAgainstActual(plan, planned.Schedule, outcome.Times)
	if err != nil {
		return err
	}
	return writeFile(cmd, f.csv, table)
}
