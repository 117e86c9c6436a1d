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
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/view/present"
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

type demoFlags struct {
	config daemon.Config
	loop   bool
	van    string
}

func newDemoCommand() *cobra.Command {
	f := demoFlags{config: daemon.DefaultConfig()}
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
			if err := f.run(cmd); !errors.Is(cmd.Context().Err(), context.Canceled) {
				return err
			}
			return nil
		},
	}
	flags, c := cmd.Flags(), &f.config
	flags.Float64Var(&c.Speed, "speed", 480, "run the clock this many times as fast")
	flags.BoolVar(&f.loop, "loop", false, "drive one morning after another until interrupted")
	flags.StringVar(&f.van, "van", "", fmt.Sprintf("drive this `VAN` yourself, from its link; --speed is then %d unless given", drivingSpeed))
	flags.StringVar(&c.Broker.Listen, "listen", "127.0.0.1:4222", "`ADDRESS` of the embedded NATS server")
	flags.StringVar(&c.HTTP.Address, "http", "127.0.0.1:8080", "`ADDRESS` of the operators' page, metrics and health; empty for none")
	policyFlag(cmd, &c.Options.Policy)
	return cmd
}

// demo is a visit to the demo, which may take several daemons: each has one speed.
type demo struct {
	config daemon.Config
	next   demoMorning
	loop   bool
	out    io.Writer
	// keyboard is nil unless a person is at the terminal.
	keyboard *bufio.Reader
}

func (f *demoFlags) run(cmd *cobra.Command) error {
	plan, err := examples.Plan("city-day")
	if err != nil {
		return err
	}
	d := demo{config: f.config, next: demoMorning{plan: plan, driven: plans.Agent(f.van)}, loop: f.loop, out: cmd.OutOrStdout()}
	if f.van != "" {
		if _, err := plan.FindTour(d.next.driven); err != nil {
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
	if (d.keyboard != nil || f.van != "") && d.config.HTTP.Address != "" {
		d.config.HTTP.Token = rand.Text()
	}
	build := currentBuild()
	d.config.Version, d.config.Revision = build.Version, build.Revision
	for flag, address := range map[string]*string{"listen": &d.config.Broker.Listen, "http": &d.config.HTTP.Address} {
		if !cmd.Flags().Changed(flag) && isTaken(*address) {
			*address = "127.0.0.1:0"
		}
	}
	for {
		if again, err := d.serve(cmd.Context()); err != nil || !again {
			return err
		}
		if d.next.driven == "" {
			d.next.driven, d.config.Speed = plan.Tours[0].Truck, drivingSpeed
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
		if err := d.next.play(ctx, d.out, running); err != nil {
			return false, err
		}
		d.next.number++
	}
	return d.keyboard != nil && d.stayUp(ctx, running), nil
}

func (d *demo) introduce(running *daemon.Daemon) {
	if d.next.driven == "" {
		fmt.Fprintf(d.out, watchingStory, d.config.Speed)
	} else {
		fmt.Fprintf(d.out, drivingStory, d.next.driven, d.config.Speed)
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
