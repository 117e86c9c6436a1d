package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
)

func newCancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "End a run before its time",
		Example: "  dispatcher cancel monday",
		Args:    arguments("RUN"),
	}
	conn := replyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			status, err := c.Cancel(ctx, client.RunID(args[0]))
			if err != nil {
				return err
			}
			return say(cmd, conn.asJSON, status, "Run %s is cancelled, after %d of %d events.", status.Run, status.Happened, status.Events)
		})
	}
	return cmd
}
