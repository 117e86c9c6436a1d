package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
)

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
