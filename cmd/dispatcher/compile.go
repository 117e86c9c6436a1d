package main

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
)

const longSilence = 5 * time.Second

type compileFlags struct {
	output       string
	asJSON, show bool
	budget       compile.Budget
	timeout      time.Duration
}

func newCompileCommand() *cobra.Command {
	var f compileFlags
	cmd := &cobra.Command{
		Use:   "compile PLAN",
		Short: "Check a plan, count its labelings and store them",
		Long: `Check a plan, count its labelings and store them.

A labeling picks one disjunct of each constraint. When the budget ends before
all are listed, the rest are searched for during a run. For an infeasible plan
compile names the constraints that conflict and exits with 1.

The search for routes that meet a plan's tours takes about a second at most,
unless --timeout or --budget allows more. If it neither finds such routes nor
rules them out, compile shows the best that it found and exits with 3.`,
		Example: `  dispatcher compile plans/examples/three-deliveries.yaml --show
  dispatcher compile plans/examples/workshop.yaml -o workshop.compiled`,
		Args: arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the compiled plan to `FILE`")
	flags.BoolVar(&f.asJSON, "json", false, "write JSON")
	flags.BoolVar(&f.show, "show", false, "print the shared bounds and what each choice implies or rules out")
	budgetFlag(cmd, &f.budget, "for listing labelings")
	flags.DurationVar(&f.timeout, "timeout", 0, "give up after this long, such as 30s (default: about 1s for tours, else never)")
	return cmd
}

func (f compileFlags) run(cmd *cobra.Command, path string) error {
	if err := checkOutputs([]string{path}, f.output); err != nil {
		return err
	}
	file, err := loadPlan(path)
	if err != nil {
		return err
	}
	if f.budget != 0 || file.compiled != nil && file.compiled.Undecided() {
		file.compiled = nil
	}
	ctx, cancel := within(cmd.Context(), f.timeout)
	defer cancel()

	began := time.Now()
	progress := present.NewProgress(cmd.ErrOrStderr(), "compiling")
	// The bar moves only once there is a verdict, and the search for that has no budget.
	silence := time.AfterFunc(longSilence, func() {
		if f.timeout == 0 {
			cmd.PrintErrln("Still searching for a schedule, or for proof that there is none. --timeout sets a limit.")
		}
	})
	compiled, err := file.compile(ctx, compile.Options{Budget: f.budget, VerdictBudget: file.verdictBudget(f.budget), Progress: func(done float64) {
		silence.Stop()
		progress.Set(done)
	}})
	silence.Stop()
	progress.Close()
	if err != nil {
		return err
	}
	report := present.Compilation{Took: time.Since(began), Catalog: compiled.Catalog(), Summary: compiled.Summary(), File: f.output}
	if err := f.examine(ctx, compiled, &report); err != nil {
		return err
	}
	if f.output != "" || !f.asJSON {
		data, err := compiled.MarshalBinary()
		report.FileBytes = len(data)
		if err == nil && f.output != "" {
			err = writeFile(cmd, f.output, data)
		}
		if err != nil {
			return err
		}
	}

	out := reportStream(cmd, f.output)
	if f.asJSON {
		err = json.NewEncoder(out).Encode(report)
	} else {
		err = present.NewPrinter(out, file.plan.Starts).Compilation(report)
	}
	return cmp.Or(err, verdictStatus(report.Feasible, !report.Undecided))
}

// examine adds to the report what takes more than counting.
func (f compileFlags) examine(ctx context.Context, compiled *compile.Compiled, report *present.Compilation) (err error) {
	report.Control = compiled.Control(ctx)
	if !compiled.Feasible() {
		report.Answer, err = dispatch.Begin(compiled).Ask(ctx, dispatch.Question{})
	} else if f.show {
		report.Outline = new(compiled.Outline(ctx))
	}
	return err
}
