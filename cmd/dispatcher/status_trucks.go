package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// printTrucks writes a line for each truck of a run. A user may be allowed its
// status and not its plan, so a failure to read that is only remarked on.
func printTrucks(ctx context.Context, cmd *cobra.Command, c *client.Client, run client.RunID) error {
	day, err := dayOf(ctx, c, run)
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
	plan, err := c.CompactPlan(ctx, run)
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
