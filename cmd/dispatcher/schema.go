package main

import (
	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/plans"
)

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of plans",
		Long: `Print the JSON Schema of plans, with which an editor completes and checks them.

In a YAML plan, point to it with a first line such as:
  # yaml-language-server: $schema=plan.schema.json`,
		Example: "  dispatcher schema > plan.schema.json",
		Args:    arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return writeFile(cmd, standardStream, plans.Schema())
		},
	}
}
