package main

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

const (
	watchingStory = `Three vans take their orders over NATS and report back, %v times as fast as life.
van1 will be held up on its way to the bakery, and van3 at the harbour.
Then van2 will break down. Work moves to the van that can best serve it.
`
	drivingStory = `You drive %s and the simulator drives the others, %v times as fast as life.
Press Arrived and Done at each stop. Take too long, and see the plan change.
`
	// drivingSpeed leaves a person half a minute for a stop of ten minutes.
	drivingSpeed = 20
)

// demo is one invocation of the command. It may start several daemons in turn, since each has one speed.
type demo struct {
	config daemon.Config
	loop   bool
	out    io.Writer
	// keyboard is nil unless a person is at the terminal.
	keyboard *bufio.Reader

	plan *plans.Plan
	// morning counts the runs of the plan from 0.
	morning int
	// driven is the van that a person drives, if any.
	driven plans.Agent
}

func newDemoCommand() *cobra.Command {
	d := demo{config: daemonConfig()}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a daemon dispatch a small fleet through a morning with delays",
		Long: `Watch a daemon dispatch a small fleet through a morning with delays.

At a terminal it then stays up until Ctrl-C, and offers a slower morning in which
you drive a van from its link.

The plan is plans/examples/city-day.yaml, which is built in. The daemon and its
NATS server run in this process and leave nothing behind. If a default port is
taken, a free one is used.`,
		Example: `  dispatcher demo
  dispatcher demo --van van1
  dispatcher demo --loop --speed 120`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := d.run(cmd); !errors.Is(cmd.Context().Err(), context.Canceled) {
				return err
			}
			return nil
		},
	}
	flags, c := cmd.Flags(), &d.config
	flags.Float64Var(&c.Speed, "speed", 480, "run the clock this many times as fast")
	flags.BoolVar(&d.loop, "loop", false, "drive one morning after another until interrupted")
	flags.StringVar((*string)(&d.driven), "van", "", fmt.Sprintf("drive this `VAN` yourself, from its link; --speed is then %d unless given", drivingSpeed))
	flags.StringVar(&c.Broker.Listen, "listen", "127.0.0.1:4222", "`ADDRESS` of the embedded NATS server")
	flags.StringVar(&c.HTTP.Address, "http", "127.0.0.1:8080", "`ADDRESS` of the operators' page, metrics and health; empty for none")
	policyFlag(cmd, &c.Options.Policy)
	return cmd
}

func (d *demo) run(cmd *cobra.Command) (err error) {
	d.out = cmd.OutOrStdout()
	d.plan, err = examples.Plan("city-day")
	if err != nil {
		return err
	}
	if d.driven != "" {
		if _, err := d.plan.FindTour(d.driven); err != nil {
			return fmt.Errorf("--van: %w", err)
		}
		if d.config.HTTP.Address == "" {
			return errors.New("--van needs --http, which serves the van's link")
		}
		if !cmd.Flags().Changed("speed") {
			d.config.Speed = drivingSpeed
		}
	}
	if present.IsTerminal(d.out) {
		d.keyboard = bufio.NewReader(cmd.InOrStdin())
	}
	if (d.keyboard != nil || d.driven != "") && d.config.HTTP.Address != "" {
		d.config.HTTP.Token = rand.Text()
	}
	for flag, address := range map[string]*string{"listen": &d.config.Broker.Listen, "http": &d.config.HTTP.Address} {
		if !cmd.Flags().Changed(flag) && isTaken(*address) {
			*address = "127.0.0.1:0"
		}
	}
	for {
		if again, err := d.serve(cmd.Context()); err != nil || !again {
			return err
		}
		if d.driven == "" {
			d.driven = d.plan.Tours[0].Truck
			d.config.Speed = drivingSpeed
		}
	}
}

// serve starts a daemon and plays its mornings. It reports whether the person wants to drive another.
func (d *demo) serve(ctx context.Context) (again bool, err error) {
	running, err := daemon.Start(ctx, d.config)
	if err != nil {
		return false, remoteError(err)
	}
	defer running.Close()
	d.introduce(running)
	for more := true; more; more = d.loop {
		if err := d.play(ctx, running); err != nil {
			return false, err
		}
		d.morning++
	}
	return d.keyboard != nil && d.stayUp(ctx, running), nil
}

func (d *demo) introduce(running *daemon.Daemon) {
	if d.driven == "" {
		fmt.Fprintf(d.out, watchingStory, d.config.Speed)
	} else {
		fmt.Fprintf(d.out, drivingStory, d.driven, d.config.Speed)
	}
	fmt.Fprintf(d.out, "\n  live page  %s\n  NATS       %s\n\n", d.page(running), running.NATSURL())
}

// page returns the operator's address, which signs its visitor in if there is a token.
func (d *demo) page(running *daemon.Daemon) string {
	if token := d.config.HTTP.Token; token != "" {
		return strings.TrimSuffix(running.HTTPURL(), "/") + "/#token=" + token
	}
	return cmp.Or(running.HTTPURL(), "off")
}

// stayUp waits until the person asks to drive, or else until ctx ends.
func (d *demo) stayUp(ctx context.Context, running *daemon.Daemon) (drive bool) {
	entered := make(chan struct{})
	if d.config.HTTP.Address == "" {
		fmt.Fprintln(d.out, "\nThe daemon stays up until Ctrl-C.")
	} else {
		fmt.Fprintf(d.out, "\nThe page stays up at %s\nPress Enter to drive a van yourself on a new morning, or Ctrl-C to end.\n", d.page(running))
		go func() {
			if _, err := d.keyboard.ReadString('\n'); err == nil {
				close(entered)
			}
		}()
	}
	select {
	case <-entered:
		return true
	case <-ctx.Done():
		return false
	}
}

func isTaken(address string) bool {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		listener.Close()
	}
	return err != nil
}

// play runs one morning. It writes the records as they come, and the score unless the run is cancelled.
func (d *demo) play(ctx context.Context, running *daemon.Daemon) error {
	run := client.RunID(fmt.Sprintf("demo-%d", d.morning+1))
	printer, routine := present.NewPrinter(d.out, d.plan.Starts), routesheet.Routine{}
	fleet := simulator.Fleet{Daemon: running.Client(), Plan: d.plan, LeaveOut: d.driven, OnRecord: func(r client.Record) {
		if r.Agent == d.driven || !routine.Covers(r.Record) {
			r.At -= r.At % plans.Minute // at this speed the seconds only show the host's jitter
			_ = printer.Record(r.Record)
		}
	}}
	if d.driven != "" {
		routine.Learn(d.plan) // the other vans' steps would scroll the link away
		fleet.OnStart = func() error {
			link, err := running.Link(ctx, run, d.driven)
			if err == nil {
				_, err = fmt.Fprintf(d.out, "Open the link of %s:\n\n  %s\n\n", d.driven, link)
			}
			return err
		}
	}
	score, err := fleet.Drive(ctx, run, d.day())
	if errors.Is(err, simulator.ErrCancelled) {
		return nil
	} else if err != nil {
		return remoteError(err)
	}
	fmt.Fprintln(d.out)
	return writeScore(d.out, "Run "+string(run)+":", d.plan, 0, score)
}

// day has one delay that another order of stops makes up for, and one that
// takes a handover and still costs a window. Then a van breaks down, unless a
// person drives it. Later mornings vary at random as well.
func (d *demo) day() simulator.Day {
	day := simulator.Day{Run: d.morning, Delays: map[plans.EventName]plans.Time{
		"bakery.arrive": 35 * plans.Minute,
		"harbour.done":  47 * plans.Minute,
	}}
	if broken := []plans.Agent{"van2"}; !slices.Contains(broken, d.driven) {
		day.Changes = []simulator.Change{{At: 97 * plans.Minute, Amendment: plans.Amendment{RemoveTrucks: broken}}}
	}
	if d.morning > 0 {
		day.Noise = 0.2
	}
	return day
}
