package main

import "github.com/spf13/cobra"

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a plan or a run in a form for other tools",
		Example: `  dispatcher export smt2 plans/examples/three-deliveries.yaml
  dispatcher export run monday`,
		RunE: requireSubcommand,
	}
	cmd.AddCommand(
		newExportSMT2Command(),
		newExportRunCommand(),
	)
	return cmd
}
