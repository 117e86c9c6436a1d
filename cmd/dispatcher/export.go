package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/files/smt"
)

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a plan or a run in a form for other tools",
		Example: `  dispatcher export smt2 plans/examples/three-deliveries.yaml
  dispatcher export run monday`,
		RunE: requireSubcommand,
	}
	cmd.AddCommand(newExportSMT2Command(), newExportRunCommand())
	return cmd
}

func newExportRunCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "run RUN",
		Short: "Write a run's plan, inputs and records, for replay",
		Example: `  dispatcher export run monday -o monday.json
  dispatcher replay monday.json --policy earliest`,
		Args: arguments("RUN"),
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to `FILE` (default: standard output)")
	conn := requestFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			recording, err := c.Export(ctx, client.RunID(args[0]))
			if err != nil {
				return err
			}
			return writeFile(cmd, output, append(recording, '\n'))
		})
	}
	return cmd
}

func newExportSMT2Command() *cobra.Command {
	var output string
	var milliseconds bool
	cmd := &cobra.Command{
		Use:   "smt2 PLAN",
		Short: "Write a plan as SMT-LIB, to cross-check it with any solver",
		Long: `Write a plan as an SMT-LIB script in the logic QF_IDL. The script is
satisfiable if and only if the plan is feasible, except that it cannot say all
that a tour can, such as rests. A note names each thing that it leaves out.

Event A is the integer t.A, and its time in milliseconds is (- t.A t.start).
Solvers are faster with small numbers, so the bounds are divided by their common
factor, which the script states. The variable u.A then counts in that unit, and
t.A is defined from it. To assert more about t.A, pass --milliseconds.

In names, anything but ASCII letters, digits, "_", "." and "-" is
percent-encoded. Constraint 7 is named c7, and A's after range is after.A.`,
		Example: `  dispatcher export smt2 plans/examples/three-deliveries.yaml | z3 -in`,
		Args:    arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkOutputs(args, output); err != nil {
				return err
			}
			file, err := loadPlan(args[0])
			if err != nil {
				return err
			}
			plan, err := file.plan.Expand()
			if err != nil {
				return err
			}
			var script []byte
			for _, caveat := range plan.ExpansionCaveats() {
				fmt.Fprintln(cmd.ErrOrStderr(), "note:", caveat)
				script = fmt.Appendf(script, "; Note: %s.\n", caveat)
			}
			write := smt.Script
			if milliseconds {
				write = smt.MillisecondScript
			}
			return writeFile(cmd, output, append(script, write(plan)...))
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to `FILE` instead of standard output")
	cmd.Flags().BoolVar(&milliseconds, "milliseconds", false, "keep the variables and bounds in milliseconds")
	return cmd
}
