package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

const demoStory = `Three vans take their orders over NATS and report back, %v times as fast as life.
van1 will be held up on its way to the bakery, and van3 at the harbour.
Then van2 will break down. Work moves to the van that can best serve it.

  live page  %s
  NATS       %s

`

type demoFlags struct {
	config daemon.Config
	loop   bool
}

func newDemoCommand() *cobra.Command {
	f := demoFlags{config: daemon.DefaultConfig()}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a daemon dispatch a small fleet through a morning with delays",
		Long: `Watch a daemon dispatch a small fleet through a morning with delays.

The plan is plans/examples/city-day.yaml, which is built in. The daemon and its
NATS server run in this process and leave nothing behind. If a default port is
taken, a free one is used.`,
		Example: `  dispatcher demo
  dispatcher demo --loop --speed 120`,
		Args: arguments(),
		RunE: f.run,
	}
	flags, c := cmd.Flags(), &f.config
	flags.Float64Var(&c.Speed, "speed", 480, "run the clock this many times as fast")
	flags.BoolVar(&f.loop, "loop", false, "drive one morning after another until interrupted")
	flags.StringVar(&c.Broker.Listen, "listen", "127.0.0.1:4222", "`ADDRESS` of the embedded NATS server")
	flags.StringVar(&c.HTTP.Address, "http", "127.0.0.1:8080", "`ADDRESS` of the operators' page, metrics and health; empty for none")
	policyFlag(cmd, &c.Options.Policy)
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command, _ []string) error {
	plan, err := examples.Plan("city-day")
	if err != nil {
		return err
	}
	config, build := f.config, currentBuild()
	config.Version, config.Revision = build.Version, build.Revision
	for flag, address := range map[string]*string{"listen": &config.Broker.Listen, "http": &config.HTTP.Address} {
		if !cmd.Flags().Changed(flag) && isTaken(*address) {
			*address = "127.0.0.1:0"
		}
	}
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	d, err := daemon.Start(ctx, config)
	if err != nil {
		return remoteError(err)
	}
	defer d.Close()
	fmt.Fprintf(out, demoStory, config.Speed, cmp.Or(d.HTTPURL(), "off"), d.NATSURL())

	printer := present.NewPrinter(out, plan.Starts)
	fleet := simulator.Fleet{Daemon: d.Client(), Plan: plan, OnRecord: func(r client.Record) {
		r.At -= r.At % plans.Minute // at this speed the seconds only show the host's jitter
		_ = printer.Record(r.Record)
	}}
	for morning := 0; morning == 0 || f.loop; morning++ {
		run := client.RunID(fmt.Sprintf("demo-%d", morning+1))
		score, err := fleet.Drive(ctx, run, demoDay(morning))
		switch {
		case errors.Is(ctx.Err(), context.Canceled):
			return nil
		case errors.Is(err, simulator.ErrCancelled):
			continue
		case err != nil:
			return remoteError(err)
		}
		fmt.Fprintln(out)
		if err := writeScore(out, "Run "+string(run)+":", plan, 0, score); err != nil {
			return err
		}
	}
	return nil
}

// demoDay has one delay that another order of stops makes up for, and one that
// takes a handover and still costs a window. Then a van breaks down.
// Later mornings vary at random as well.
func demoDay(morning int) simulator.Day {
	day := simulator.Day{Run: morning, Delays: map[plans.EventName]plans.Time{
		"bakery.arrive": 35 * plans.Minute,
		"harbour.done":  47 * plans.Minute,
	}}
	day.Changes = []simulator.Change{{At: 97 * plans.Minute, Amendment: plans.Amendment{RemoveTrucks: []plans.Agent{"van2"}}}}
	if morning > 0 {
		day.Noise = 0.2
	}
	return day
}

func isTaken(address string) bool {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		listener.Close()
	}
	return err != nil
}
