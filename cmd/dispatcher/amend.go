package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

type amendFlags struct {
	*connection
	changes changeFlags
	force   bool
	request client.AmendRequest
}

func newAmendCommand() *cobra.Command {
	var f amendFlags
	cmd := &cobra.Command{
		Use:   "amend RUN [FILE]",
		Short: "Change the plan of a live run",
		Long: `Change the plan of a live run.

FILE holds an amendment in YAML or JSON, and the flags add to it. All of it is
applied or none. An amendment that leaves no schedule is refused with its
conflict, unless it is forced.

A stop that names no truck goes to the best one. The reply gives its truck, its
place in the route and its ETA; --dry-run makes that a quote, with the next best trucks.`,
		Example: `  dispatcher amend monday --hold A_in=190m --dry-run
  dispatcher amend monday --pin 'A and B in either order=1'
  dispatcher amend monday --cancel-stop bakery
  dispatcher amend monday --add-stop '{name: late order, place: mill, service: 10m, window: [13:00, 15:00]}'
  dispatcher amend monday --remove-truck van2
  dispatcher amend monday --move-stop mill=van1 --move-shift van1=8:00,19:00
  dispatcher amend monday --drive depot,mill=45m
  dispatcher amend monday changes.yaml`,
		Args: func(cmd *cobra.Command, args []string) error {
			return arguments([]string{"RUN", "FILE"}[:min(max(len(args), 1), 2)]...)(cmd, args)
		},
	}
	flags := cmd.Flags()
	f.changes.addFlags(cmd)
	flags.BoolVar(&f.request.DryRun, "dry-run", false, "change nothing, and show what would follow")
	flags.BoolVar(&f.force, "force", false, "apply it even if no schedule remains; the run is then repaired")
	flags.StringVar(&f.request.ID, "id", "", "apply an amendment of this `ID` only once, however often it is sent")
	f.connection = replyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && f.changes.empty() {
			return withUsageHint(cmd, errors.New("nothing to change: give a FILE, or a flag such as --add-stop, --remove-truck or --hold"))
		}
		return f.use(cmd, func(ctx context.Context, c *client.Client) error {
			return f.amend(ctx, cmd, c, client.RunID(args[0]), args[1:])
		})
	}
	return cmd
}

func (f *amendFlags) amend(ctx context.Context, cmd *cobra.Command, c *client.Client, run client.RunID, files []string) error {
	plan, err := c.SparsePlan(ctx, run)
	if err != nil {
		return err
	}
	f.request.Amendment, err = f.changes.read(plan, files)
	if err != nil {
		return err
	}
	f.request.Amendment.Force = f.request.Amendment.Force || f.force
	amended, err := c.Amend(ctx, run, f.request)
	if errors.Is(err, client.ErrInfeasible) || errors.Is(err, client.ErrUndecided) {
		return fmt.Errorf("%w\nNothing was changed; --force applies it all the same", err)
	}
	if err != nil {
		return err
	}
	if orphans := orphansOf(ctx, c, run, plan, f.request.Amendment); len(orphans) > 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), present.Clean(orphans.String()))
	}
	printer := present.NewPrinter(cmd.OutOrStdout(), plan.Starts)
	if !f.asJSON && amended.Outlook != nil {
		fmt.Fprintln(cmd.OutOrStdout(), "Nothing was changed. With the amendment:")
		return f.show(ctx, printer, c, run, plan, amended)
	}
	if err := say(cmd, f.asJSON, amended, "Run %s is amended (record %d).", run, amended.Seq); err != nil || f.asJSON || amended.Placing == nil {
		return err
	}
	return printer.Placing(*amended.Placing, nil)
}

// orphansOf returns the reports that a run still waits for once some events are
// removed. The amendment has gone through, so a failure here is no error.
func orphansOf(ctx context.Context, c *client.Client, run client.RunID, plan *plans.Plan, a plans.Amendment) plans.Orphans {
	if len(a.RemoveEvents) == 0 {
		return nil
	}
	inspection, err := c.Inspect(ctx, run)
	if err != nil {
		return nil
	}
	amended := *plan
	amended.Events = append(slices.DeleteFunc(slices.Clone(plan.Events), func(e plans.Event) bool { return slices.Contains(a.RemoveEvents, e.Name) }), a.AddEvents...)
	return plan.Orphans(&amended, func(event plans.EventName) (plans.Time, bool) {
		at, happened := inspection.Facts[event]
		return at, happened
	})
}

// show prints what a dry run would lead to. For a new stop that is only the quote, and not the windows
// of a whole fleet.
func (f *amendFlags) show(ctx context.Context, printer *present.Printer, c *client.Client, run client.RunID, plan *plans.Plan, amended client.Amended) error {
	if amended.Placing != nil {
		return printer.Placing(*amended.Placing, amended.Outlook.GivenUp)
	}
	inspection, err := c.Inspect(ctx, run)
	if err != nil {
		return err
	}
	day := routesheet.Day{Plan: plan, Facts: inspection.Facts}.After(f.request.Amendment, *amended.Outlook)
	shown := withEventsOf(f.request.Amendment, plan, day.Facts, amended.Outlook)
	outlook := *amended.Outlook
	shown.Tours = slices.Concat(plan.Tours, day.Plan.Tours)
	if len(shown.Tours) > 0 {
		outlook.Schedule = nil // The sheets have it.
	}
	return printer.Answer(shown, day.Facts, dispatch.Question{}, outlook, day.OutlookRows(outlook.Windows)...)
}

// withEventsOf returns a plan with the events that an amendment leaves it. The
// outlook says which those are, since only the daemon can place a stop.
func withEventsOf(a plans.Amendment, plan *plans.Plan, facts plans.Times, outlook *dispatch.Answer) *plans.Plan {
	var names []plans.EventName
	for _, event := range slices.Concat(plan.Events, a.AddEvents) {
		names = append(names, event.Name)
	}
	for _, added := range a.AddStops {
		events := added.Stop.Name.Events()
		names = append(names, events[:]...)
	}
	amended, listed := plans.Plan{Name: plan.Name}, map[plans.EventName]bool{}
	for _, name := range slices.Concat(names, slices.Sorted(maps.Keys(outlook.Schedule))) {
		_, happened := facts[name]
		_, expected := outlook.Schedule[name]
		if (happened || expected) && name != plans.Start && !listed[name] {
			amended.Events = append(amended.Events, plans.Event{Name: name})
			listed[name] = true
		}
	}
	return &amended
}
