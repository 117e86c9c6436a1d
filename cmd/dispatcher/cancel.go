package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
)

func newCancelCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "End a run before its time",
		Example: "  dispatcher cancel monday",
		Args:    arguments("RUN"),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	conn := requestFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			status, err := c.Cancel(ctx, client.RunID(args[0]))
			if err != nil {
				return err
			}
			return say(cmd, asJSON, status, "Run %s is cancelled, after %d of %d events.", status.Run, status.Happened, status.Events)
		})
	}
	return cmd
}
