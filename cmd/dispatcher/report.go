package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

func newReportCommand() *cobra.Command {
	var (
		at, expect, agent string
		report            client.Report
		failed            bool
	)
	cmd := &cobra.Command{
		Use:   "report RUN EVENT",
		Short: "Tell a run that an event took place",
		Long: `Tell a run that an event took place: now, or --at a time.

A TIME is a number in the plan's unit, a duration such as 2h30m, an RFC 3339
instant, or a clock time if the plan has starts. Repeating a report changes
nothing; another time corrects the first.

A stop's done may say that it --failed, and carry a --note. With --expect the
event is still to come, and the truck says when.`,
		Example: `  dispatcher report monday A_out
  dispatcher report monday A_out --at 1h35m
  dispatcher report monday bakery.done --failed --note 'nobody there'
  dispatcher report monday mill.arrive --expect 10:40`,
		Args: arguments("RUN", "EVENT"),
	}
	cmd.Flags().StringVar(&at, "at", "", "`TIME` at which it took place (default: now)")
	cmd.Flags().StringVar(&agent, "agent", "", "report as this `AGENT`, who may report only its own events")
	cmd.Flags().BoolVar(&report.Correction, "correction", false, "go back to a time that was reported and corrected before")
	cmd.Flags().BoolVar(&failed, "failed", false, "with a stop's done: nothing was loaded or unloaded")
	cmd.Flags().StringVar(&report.Note, "note", "", "with a stop's done: `TEXT` for its record")
	cmd.Flags().StringVar(&expect, "expect", "", "it has not taken place, and is now expected at this `TIME`")
	conn := replyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		run := client.RunID(args[0])
		report.Event = plans.EventName(args[1])
		if failed {
			report.Outcome = plans.Failed
		}
		flag, when := "--at", at
		report.Expected = cmd.Flags().Changed("expect") || expect != ""
		if report.Expected {
			if at != "" || failed || report.Note != "" || report.Correction {
				return withUsageHint(cmd, errors.New("--expect tells of what is still to come, so it goes with no --at, --failed, --note or --correction"))
			}
			flag, when = "--expect", expect
		}
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			if err := setReportTime(ctx, c, run, &report, flag, when); err != nil {
				return err
			}
			receipt, err := c.Report(ctx, run, plans.Agent(agent), report)
			if err != nil {
				return err
			}
			news := "Noted"
			if receipt.Repeat {
				news = "Known already"
			}
			var calendar present.Calendar
			if !conn.asJSON {
				calendar.Starts = startOf(ctx, c, run, plans.Agent(agent))
			}
			what := "took place at " + calendar.Instant(receipt.At)
			if receipt.Expected {
				what = "is expected at " + calendar.Instant(receipt.At)
			} else if failed {
				what += ", and the stop failed"
			}
			return say(cmd, conn.asJSON, receipt, "%s: %s %s.", news, receipt.Event, what)
		})
	}
	return cmd
}

// setReportTime gives a report its time. It fetches the plan, which a truck may not
// read, only if the text needs the plan's unit or calendar.
func setReportTime(ctx context.Context, c *client.Client, run client.RunID, report *client.Report, flag, text string) error {
	if text == "" {
		return nil
	}
	if instant, err := time.Parse(time.RFC3339, text); err == nil {
		report.Time = instant
		return nil
	}
	at, err := plans.ParseDuration(text, 0)
	if err != nil {
		plan, err := c.SparsePlan(ctx, run)
		if err != nil {
			return err
		}
		at, err = plan.ParseTime(text)
		if err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
	}
	report.At = &at
	return nil
}
