package main

import (
	"encoding/json"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/present"
	"github.com/dispatcher/dispatcher/internal/timeline"
)

type queryFlags struct {
	questionFlags
	svg     string
	asJSON  bool
	timeout time.Duration
}

func newQueryCommand() *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query PLAN",
		Short: "Ask when events can take place, and what if",
		Long: `Ask when events can take place, and what if.

Every answer has each pending event's window, the events that can be next and
the deadline. A TIME is a number in the plan's unit or a duration such as 2h30m,
or a clock time if the plan has starts.`,
		Example: `  dispatcher query plans/examples/three-deliveries.yaml
  dispatcher query plans/examples/three-deliveries.yaml --did A_in=70 --gap A_out,C_in
  dispatcher query plans/examples/three-deliveries.yaml --at 80 --why C_in`,
		Args: arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.DurationVar(&f.timeout, "timeout", 0, "answer with what is known after this long, such as 30s (default: never)")
	flags.StringVar(&f.svg, "svg", "", "draw the timeline to `FILE`")
	flags.BoolVar(&f.asJSON, "json", false, "write JSON")
	return cmd
}

func (f queryFlags) run(cmd *cobra.Command, path string) error {
	if err := checkOutputs([]string{path}, f.svg); err != nil {
		return err
	}
	file, err := loadPlan(path)
	if err != nil {
		return err
	}
	plan := file.plan
	now, facts, err := f.situation(plan)
	if err != nil {
		return err
	}
	question, err := f.question(plan)
	if err != nil {
		return err
	}
	// A stop is drawn where a schedule puts it.
	question.Schedule = question.Schedule || f.svg != "" && len(plan.Tours) > 0

	ctx, cancel := within(cmd.Context(), f.timeout)
	defer cancel()
	options := compile.Options{Budget: compile.VerdictOnly}
	if question.Labelings {
		options.Budget = question.Budget
	}
	compiled, err := file.compile(ctx, options)
	if err != nil {
		return err
	}
	situation, err := dispatch.Begin(compiled).Suppose(now, facts)
	if err != nil {
		return err
	}
	answer, err := situation.Ask(ctx, question)
	if err != nil {
		return err
	}

	if f.svg != "" {
		chart := timeline.New(timeline.Day{Plan: plan, Facts: facts, Answer: answer, Now: now}, timeline.View{})
		if err := writeFile(cmd, f.svg, chart.Document(present.PlanName(plan)+": "+present.Verdict(answer))); err != nil {
			return err
		}
	}
	if !f.asked.Schedule {
		answer.Schedule = nil
	}
	if out := reportStream(cmd, f.svg); f.asJSON {
		err = json.NewEncoder(out).Encode(answer)
	} else {
		err = present.NewPrinter(out, plan.Starts).Answer(plan, facts, question, answer)
	}
	switch {
	case err != nil || answer.Feasible:
		return err
	case answer.Exact:
		return exitFailed
	}
	return exitUndecided
}
