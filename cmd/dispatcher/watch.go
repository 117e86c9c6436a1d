package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

type watchFlags struct {
	*connection
	agent string
	after uint64
}

func newWatchCommand() *cobra.Command {
	var f watchFlags
	cmd := &cobra.Command{
		Use:   "watch RUN",
		Short: "Print a run's records from the first, until it is done",
		Example: `  dispatcher watch monday
  dispatcher watch monday --agent truck7 --json`,
		Args: arguments("RUN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return f.use(cmd, func(finding context.Context, c *client.Client) error {
				return f.watch(finding, cmd, c, client.RunID(args[0]))
			})
		},
	}
	cmd.Flags().StringVar(&f.agent, "agent", "", "print only the records for this `AGENT`, using only its subjects")
	cmd.Flags().Uint64Var(&f.after, "after", 0, "leave out the records up to this `SEQ`")
	f.connection = connectionFlags(cmd)
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "write the records as JSON, one a line")
	cmd.Flags().DurationVar(&f.timeout, "timeout", 5*time.Second, "wait this long for the run to appear; 0 waits for ever")
	return cmd
}

func (f *watchFlags) watch(finding context.Context, cmd *cobra.Command, c *client.Client, run client.RunID) error {
	ctx, giveUp := context.WithCancelCause(cmd.Context())
	defer giveUp(nil)
	records := c.Watch(ctx, run, dispatch.Seq(f.after))
	if f.agent != "" {
		records = c.Follow(ctx, run, plans.Agent(f.agent), dispatch.Seq(f.after))
	}
	// The stream can be read with no daemon, so a first record ends the search for one that knows the run.
	finding, found := context.WithCancel(finding)
	defer found()
	go func() {
		if err := f.find(finding, c, run); !errors.Is(finding.Err(), context.Canceled) && err != nil {
			giveUp(err)
		}
	}()

	var printer *present.Printer
	var outcome error
	for record, err := range records {
		found()
		switch {
		case err != nil && cmd.Context().Err() != nil:
			return exitUndecided
		case err != nil && ctx.Err() != nil:
			return context.Cause(ctx)
		case err != nil:
		case f.asJSON:
			err = writeJSON(cmd, record)
		default:
			if printer == nil {
				printer = present.NewPrinter(cmd.OutOrStdout(), startOf(ctx, c, run, plans.Agent(f.agent)))
			}
			err = printer.Record(record.Record)
		}
		if err != nil {
			return err
		}
		outcome = outcomeOf(record)
	}
	return outcome
}

// find waits for a daemon to know the run.
func (f *watchFlags) find(ctx context.Context, c *client.Client, run client.RunID) error {
	var unknown error
	for {
		const pastTheEnd = 1 << 62
		_, err := c.Records(ctx, run, plans.Agent(f.agent), pastTheEnd)
		switch {
		case errors.Is(err, client.ErrNoRun):
			unknown = err
			time.Sleep(250 * time.Millisecond)
		case err != nil && unknown != nil:
			return unknown
		default:
			return err
		}
	}
}

// outcomeOf fails for the done record of a run that did not meet its plan.
func outcomeOf(record client.Record) error {
	if record.Cancelled || len(record.Broken)+len(record.Unserved) > 0 {
		return exitFailed
	}
	return nil
}
