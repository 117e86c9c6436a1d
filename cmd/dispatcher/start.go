package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

func newStartCommand() *cobra.Command {
	var (
		run     string
		options client.StartOptions
	)
	cmd := &cobra.Command{
		Use:   "start PLAN",
		Short: "Start a run on a daemon",
		Long: `Start a run on a daemon.

PLAN may be a file from "compile -o". The daemon then checks and journals it, and
does not search again, so a plan that is too hard for its --compile-timeout starts.

Starting the same plan under the same id again changes nothing, compiled or not.`,
		Example: `  dispatcher start plans/examples/three-deliveries-reported.yaml --run monday
  dispatcher start workshop.compiled`,
		Args: arguments("PLAN"),
	}
	cmd.Flags().StringVar(&run, "run", "", "`ID` of the run (default: the plan's name)")
	policyFlag(cmd, &options.Policy)
	cmd.Flags().Lookup("policy").DefValue = "the daemon's"
	fromNowFlag(cmd, &options)
	forceFlag(cmd, &options.Force)
	conn := replyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := loadPlan(args[0])
		if err != nil {
			return err
		}
		id := cmp.Or(client.RunID(run), runIDOf(file.plan, args[0]))
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			// --timeout is for finding a daemon. Its compile may take longer.
			_, err := c.Status(ctx, id)
			verb := "was started before"
			if errors.Is(err, client.ErrNoRun) {
				verb = "has started"
			} else if err != nil {
				return err
			}
			compiling, cancel := context.WithTimeout(cmd.Context(), conn.timeout+10*time.Minute)
			defer cancel()
			status, err := file.start(compiling, c, id, options)
			if err != nil {
				return suggestForce(remoteError(err))
			}
			if note := startNote(status); note != "" {
				cmd.PrintErrln("Note:", note)
			}
			return say(cmd, conn.asJSON, status, "Run %s %s: %s, policy %s.", id, verb, present.Plural(status.Events, "event"), status.Policy)
		})
	}
	return cmd
}

func fromNowFlag(cmd *cobra.Command, options *client.StartOptions) {
	cmd.Flags().BoolVar(&options.Now, "from-now", false, "put time zero at now even if the plan has starts, to rehearse another day")
}

// startNote warns of a run that will not do what its starter may expect.
func startNote(status client.Status) string {
	switch {
	case status.Starts.IsZero() || !status.Clock.Origin.Equal(status.Starts):
		return ""
	case status.Now < -plans.Hour:
		return fmt.Sprintf("the plan starts at %s; --from-now rehearses it at once", status.Starts.Format(time.RFC3339))
	case status.Now > 24*plans.Hour:
		return fmt.Sprintf("the plan started at %s, so it runs late; --from-now rehearses it on time", status.Starts.Format(time.RFC3339))
	}
	return ""
}
