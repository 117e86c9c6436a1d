package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

type amendFlags struct {
	addStops, cancelStops, holds, pins []string
	force, asJSON                      bool
	request                            client.AmendRequest
}

func newAmendCommand() *cobra.Command {
	var f amendFlags
	cmd := &cobra.Command{
		Use:   "amend RUN [FILE]",
		Short: "Change the plan of a live run",
		Long: `Change the plan of a live run.

FILE holds an amendment in YAML or JSON, and the flags add to it. All of it is
applied or none. An amendment that leaves no schedule is refused with its
conflict, unless it is forced.`,
		Example: `  dispatcher amend monday --hold A_in=190m --dry-run
  dispatcher amend monday --pin 'A and B in either order=1'
  dispatcher amend monday --cancel-stop bakery
  dispatcher amend monday --add-stop '{name: late order, place: mill, service: 10m, window: [13:00, 15:00]}'
  dispatcher amend monday changes.yaml`,
		Args: func(cmd *cobra.Command, args []string) error {
			return arguments([]string{"RUN", "FILE"}[:min(max(len(args), 1), 2)]...)(cmd, args)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.addStops, "add-stop", nil, "add a `STOP`, written as in a plan, to a tour")
	flags.StringArrayVar(&f.cancelStops, "cancel-stop", nil, "take the stop of this `NAME` off its tour")
	flags.StringArrayVar(&f.holds, "hold", nil, "`EVENT=TIME`: do not fire the event before then")
	flags.StringArrayVar(&f.pins, "pin", nil, "`CONSTRAINT=N`: settle a choice, given by name or index, for its disjunct N, from 0")
	flags.BoolVar(&f.request.DryRun, "dry-run", false, "change nothing, and show what would follow")
	flags.BoolVar(&f.force, "force", false, "apply it even if no schedule remains; the run is then repaired")
	flags.StringVar(&f.request.ID, "id", "", "apply an amendment of this `ID` only once, however often it is sent")
	flags.BoolVar(&f.asJSON, "json", false, "write JSON")
	conn := requestFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args)+len(f.addStops)+len(f.cancelStops)+len(f.holds)+len(f.pins) == 1 {
			return withUsageHint(cmd, errors.New("nothing to change: give a FILE, --add-stop, --cancel-stop, --hold or --pin"))
		}
		return conn.use(cmd, func(ctx context.Context, c *client.Client) error {
			return f.amend(ctx, cmd, c, client.RunID(args[0]), args[1:])
		})
	}
	return cmd
}

func (f *amendFlags) amend(ctx context.Context, cmd *cobra.Command, c *client.Client, run client.RunID, files []string) error {
	plan, err := c.CompactPlan(ctx, run)
	if err != nil {
		return err
	}
	if f.request.Amendment, err = f.read(plan, files); err != nil {
		return err
	}
	amended, err := c.Amend(ctx, run, f.request)
	if errors.Is(err, client.ErrInfeasible) || errors.Is(err, client.ErrUndecided) {
		return fmt.Errorf("%w\nNothing was changed; --force applies it all the same", err)
	}
	if err != nil {
		return err
	}
	if f.asJSON || amended.Outlook == nil {
		return say(cmd, f.asJSON, amended, "Run %s is amended (record %d).", run, amended.Seq)
	}
	inspection, err := c.Inspect(ctx, run)
	if err != nil {
		return err
	}
	if plan, err = withEventsOf(f.request.Amendment, plan, inspection.Facts); err != nil {
		return err
	}
	fmt.Fprintln(cmd.OutOrStdout(), "Nothing was changed. With the amendment:")
	return present.NewPrinter(cmd.OutOrStdout(), plan.Starts).Answer(plan, inspection.Facts, dispatch.Question{}, *amended.Outlook)
}

// withEventsOf returns a plan with the events that an amendment leaves it. It lets
// the constraints be, since only the daemon knows the run's indexes.
func withEventsOf(a plans.Amendment, plan *plans.Plan, facts plans.Times) (*plans.Plan, error) {
	if len(a.AddEvents)+len(a.RemoveEvents)+len(a.AddStops)+len(a.CancelStops) == 0 {
		return plan, nil
	}
	a = plans.Amendment{AddEvents: a.AddEvents, RemoveEvents: a.RemoveEvents, AddStops: a.AddStops, CancelStops: a.CancelStops}
	amended, err := plans.NewCatalog(plan).Amend(a, plans.Progress{Time: func(event plans.EventName) (plans.Time, bool) {
		at, happened := facts[event]
		return at, happened
	}})
	if err != nil {
		return nil, err
	}
	return amended.Compact(), nil
}

// read gathers the amendment from the file and the flags.
func (f *amendFlags) read(plan *plans.Plan, files []string) (amendment plans.Amendment, err error) {
	for _, path := range files {
		data, err := readFile(path)
		if err != nil {
			return amendment, err
		}
		if amendment, err = plans.ParseAmendment(path, data, plan); err != nil {
			return amendment, err
		}
	}
	for _, stop := range f.addStops {
		added, err := plans.ParseAmendment("--add-stop", []byte("add_stops: ["+stop+"]"), plan)
		if err != nil {
			return amendment, err
		}
		amendment.AddStops = append(amendment.AddStops, added.AddStops...)
	}
	for _, stop := range f.cancelStops {
		amendment.CancelStops = append(amendment.CancelStops, plans.StopName(stop))
	}
	for _, hold := range f.holds {
		event, text, ok := cutLast(hold)
		if !ok {
			return amendment, fmt.Errorf("--hold %q is not EVENT=TIME", hold)
		}
		until, err := plan.ParseTime(text)
		if err != nil {
			return amendment, fmt.Errorf("--hold %s: %w", event, err)
		}
		amendment.Holds = append(amendment.Holds, plans.Hold{Event: plans.EventName(event), Until: until})
	}
	for _, pin := range f.pins {
		constraint, text, ok := cutLast(pin)
		disjunct, err := strconv.Atoi(text)
		if !ok || err != nil {
			return amendment, fmt.Errorf("--pin %q is not CONSTRAINT=N", pin)
		}
		amendment.Pins = append(amendment.Pins, plans.Pin{Constraint: plans.ParseConstraintRef(constraint), Disjunct: disjunct})
	}
	amendment.Force = amendment.Force || f.force
	return amendment, nil
}

// cutLast splits NAME=VALUE, where the name may hold = too.
func cutLast(text string) (name, value string, ok bool) {
	at := strings.LastIndex(text, "=")
	return text[:max(at, 0)], text[at+1:], at > 0
}
