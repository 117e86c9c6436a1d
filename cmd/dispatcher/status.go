package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

func newStatusCommand() *cobra.Command {
	var live bool
	var limit int
	cmd := &cobra.Command{
		Use:   "status [RUN]",
		Short: "List the runs, those at risk first, or the trucks of one",
		Example: `  dispatcher status
  dispatcher status monday
  dispatcher status monday --json`,
		Args: cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&live, "live", false, "leave out finished runs")
	cmd.Flags().IntVar(&limit, "limit", 100, "list at most this many runs")
	conn := replyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			if len(args) > 0 {
				return showRun(ctx, cmd, c, client.RunID(args[0]), conn.asJSON)
			}
			listing, err := c.List(ctx, client.ListRequest{Finished: !live, Limit: limit})
			if err != nil {
				return err
			}
			if conn.asJSON {
				return writeJSON(cmd, listing)
			}
			return printListing(cmd.OutOrStdout(), listing)
		})
	}
	return cmd
}

func showRun(ctx context.Context, cmd *cobra.Command, c *client.Client, run client.RunID, asJSON bool) error {
	status, err := c.Status(ctx, run)
	switch {
	case err != nil:
	case asJSON:
		err = writeJSON(cmd, status)
	default:
		err = printRun(ctx, cmd, c, status)
	}
	if err == nil && status.Unserved > 0 {
		return exitFailed
	}
	return err
}

func printListing(out io.Writer, listing client.Listing) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(listing.Runs) == 0 {
		fmt.Fprintln(table, "No runs.")
	} else {
		fmt.Fprintln(table, "RUN\tSTATE\tEVENTS\tNOW\tDEADLINE\tDAEMON")
	}
	var notes []string
	for _, run := range listing.Runs {
		calendar, deadline := present.Calendar{Starts: run.Starts}, "-"
		state, now := strings.ReplaceAll(present.Clean(run.State), "_", " "), calendar.Instant(present.Coarse(run.Now))
		switch {
		case run.Now < 0 && !run.State.Over():
			state, now = "waiting", "starts "+run.Starts.Format("2006-01-02 15:04")
		case run.Deadline < run.Now:
			deadline = "overdue"
		case !run.Deadline.Open():
			deadline = calendar.Instant(run.Deadline)
		}
		fmt.Fprintf(table, "%s\t%s\t%d/%d\t%s\t%s\t%s\n", present.Clean(run.Run), state,
			run.Happened, run.Events, now, deadline, present.Clean(cmp.Or(run.Owner, "-")))
		if run.Trouble != "" {
			notes = append(notes, fmt.Sprintf("%s: %s", run.Run, run.Trouble))
		}
		if run.Stranded > 0 {
			notes = append(notes, fmt.Sprintf("%s: %s stranded; amend it with --add-truck, --move-stop or --cancel-stop.", run.Run, present.Plural(run.Stranded, "stop")))
		}
		if run.Unserved > 0 {
			notes = append(notes, fmt.Sprintf("%s: ended with %s unserved.", run.Run, present.Plural(run.Unserved, "stop")))
		}
	}
	if hidden := listing.Live - len(listing.Runs); hidden > 0 {
		notes = append(notes, fmt.Sprintf("%s more; raise --limit.", present.Plural(hidden, "live run")))
	}
	for _, daemon := range listing.Unreachable {
		notes = append(notes, fmt.Sprintf("Daemon %s did not answer; its runs are missing.", daemon))
	}
	if len(notes) > 0 {
		fmt.Fprintln(table)
	}
	for _, note := range notes {
		fmt.Fprintln(table, present.Clean(note))
	}
	return table.Flush()
}

// printRun writes a run's line, and one for each truck. A user may be allowed its
// status and not its plan, so a failure to read that is only remarked on.
func printRun(ctx context.Context, cmd *cobra.Command, c *client.Client, status client.Status) error {
	if err := printListing(cmd.OutOrStdout(), client.Listing{Runs: []client.Status{status}}); err != nil {
		return err
	}
	day, err := dayOf(ctx, c, status.Run)
	if err != nil {
		cmd.PrintErrln("The trucks are not shown:", present.Clean(err.Error()))
		return nil
	}
	if len(day.Plan.Tours) == 0 {
		return nil
	}
	fmt.Fprintln(cmd.OutOrStdout())
	return present.NewPrinter(cmd.OutOrStdout(), day.Plan.Starts).Grid(day.TruckRows())
}

func dayOf(ctx context.Context, c *client.Client, run client.RunID) (routesheet.Day, error) {
	plan, err := c.SparsePlan(ctx, run)
	if err != nil || len(plan.Tours) == 0 {
		return routesheet.Day{Plan: plan}, err
	}
	inspection, err := c.Inspect(ctx, run)
	day := routesheet.Day{Plan: plan, Facts: inspection.Facts, Now: inspection.Status.Now}
	if inspection.Advice != nil {
		day.Schedule = inspection.Advice.Schedule
	}
	if inspection.Status.State.Over() {
		day.Now = plans.Forever
	}
	return day, err
}
