package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

type serveFlags struct {
	config              daemon.Config
	warnLead, clockSkew time.Duration
	start               client.StartOptions
	exitWhenDone        bool
	output              serveOutput
}

// daemonConfig returns the defaults, with this program's version.
func daemonConfig() daemon.Config {
	config, build := daemon.DefaultConfig(), currentBuild()
	config.Version, config.Revision = build.Version, build.Revision
	return config
}

func newServeCommand() *cobra.Command {
	f := serveFlags{config: daemonConfig()}
	cmd := &cobra.Command{
		Use:   "serve [PLAN...]",
		Short: "Run the daemon",
		Long: `Run the daemon, on its own NATS server or on one that it joins.

Each PLAN is started as a run with the plan's name as its id; a compiled one
is not compiled again. Runs in the journal are resumed.
Records go to standard output and the log to standard error.`,
		Example: `  dispatcher serve plans/examples/three-deliveries.yaml --speed 3600 --exit-when-done
  dispatcher serve --data /var/lib/dispatcher
  dispatcher serve --nats nats://n1,nats://n2,nats://n3 --replicas 3`,
		RunE: f.run,
	}
	flags, c := cmd.Flags(), &f.config
	flags.SortFlags = false
	flags.StringVar(&c.Broker.Listen, "listen", "127.0.0.1:4222", "`ADDRESS` of the embedded NATS server")
	flags.StringVar(&c.Broker.Data, "data", "", "`DIRECTORY` of the embedded server's journal (default: a temporary one)")
	flags.StringVar(&c.Broker.ServerConfig, "nats-config", "", "nats-server configuration `FILE` for the embedded server, such as its users")
	flags.StringVar(&c.Broker.URL, "nats", "", "join the NATS servers at `URL` and embed none")
	flags.IntVar(&c.Replicas, "replicas", c.Replicas, "how many NATS servers keep the journal")
	flags.IntVar(&c.Shards, "shards", 0, "how many logs a new journal gets, and so how many daemons can share it (default 1, or 12 with --nats)")
	flags.BoolVar(&c.ReplaceMissingLogs, "replace-missing-logs", false, "start although the journal has lost a log, and give up the live runs in it")
	flags.StringVar(&c.Name, "name", "", "`NAME` of this daemon among its peers (default: the host's)")
	flags.StringVar(&c.HTTP.Address, "http", "127.0.0.1:8080", "`ADDRESS` of the operators' page, metrics and health; empty for none")
	flags.StringVar(&c.HTTP.Token, "http-token", "", "demand this `TOKEN` over HTTP, and take changes there; DISPATCHER_HTTP_TOKEN keeps it out of the process list")
	flags.StringVar(&c.HTTP.Cert, "http-cert", "", "serve HTTPS with the certificate in this `FILE`")
	flags.StringVar(&c.HTTP.Key, "http-key", "", "`FILE` with the key of that certificate")
	flags.StringVar(&c.HTTP.URL, "http-url", "", "the `URL` at which people reach the page, for drivers' links")
	flags.StringSliceVar(&c.HTTP.Hosts, "http-host", nil, "another `NAME` by which the page may be asked for")
	flags.StringVar(&c.HTTP.Tiles, "map-tiles", "", "`URL` of the map's background, with {z}, {x} and {y} (default: none)")
	policyFlag(cmd, &c.Options.Policy)
	flags.Float64Var(&c.Speed, "speed", c.Speed, "run the clocks of new runs this many times as fast")
	fromNowFlag(cmd, &f.start)
	forceFlag(cmd, &f.start.Force)
	flags.BoolVar(&f.exitWhenDone, "exit-when-done", false, "stop once the PLANs are done, or with no PLAN, once the last run is")
	flags.DurationVar(&c.Tolerance, "tolerance", c.Tolerance, "stamp a firing with its due time if it is at most this late")
	flags.DurationVar(&f.warnLead, "warn-lead", time.Duration(c.Options.WarnLead)*time.Millisecond, "warn this much run time before a report is overdue; 0 never warns")
	flags.DurationVar(&f.clockSkew, "clock-skew", time.Duration(c.Options.ClockSkew)*time.Millisecond, "accept reports dated this much run time ahead")
	budgetFlag(cmd, &c.Options.Budget, "for each decision")
	flags.DurationVar(&c.Retain, "retain", c.Retain, "keep finished runs this long")
	flags.IntVar(&c.MaxRuns, "max-runs", c.MaxRuns, "refuse to start more live runs than this")
	flags.Float64Var(&c.Rate, "rate", c.Rate, "requests a second that one agent may send to one run")
	flags.DurationVar(&c.CompileTimeout, "compile-timeout", c.CompileTimeout, "refuse a plan that has no verdict after this long")
	credentialFlags(cmd, &c.Broker.Credentials)
	f.output.addFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("nats", "listen")
	cmd.MarkFlagsMutuallyExclusive("nats", "nats-config")
	// This comes before cobra's own check, whose wording is obscure.
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if flags.Changed("nats") && (flags.Changed("listen") || flags.Changed("nats-config")) {
			return errors.New("--nats joins a server, so it cannot go with --listen or --nats-config, which set up an embedded one")
		}
		return nil
	}
	return cmd
}

// firstRun is a plan that was named on the command line.
type firstRun struct {
	id   client.RunID
	path string
	file planFile
}

func (f *serveFlags) run(cmd *cobra.Command, paths []string) error {
	runs, err := loadFirstRuns(paths)
	if err != nil {
		return err
	}
	log, err := f.output.open(cmd)
	if err != nil {
		return err
	}
	defer f.output.close()

	ended := make(chan client.RunID, 1)
	config := f.config
	config.Log = log
	config.Options.WarnLead = plans.Time(f.warnLead.Milliseconds())
	config.Options.ClockSkew = plans.Time(f.clockSkew.Milliseconds())
	config.OnRecord = func(record client.Record, starts time.Time) {
		f.output.record(record, starts)
		if record.Type == dispatch.TypeDone {
			select {
			case ended <- record.Run:
			default:
			}
		}
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	daemon.TuneRuntime(ctx)
	d, err := daemon.Start(ctx, config)
	if err != nil {
		return remoteError(err)
	}
	defer d.Close()
	context.AfterFunc(d.Lost(), stop)
	log.Info().Str("nats", d.NATSURL()).Str("http", d.HTTPURL()).Str("daemon", d.ID()).Msg("serving")

	err = f.startAll(ctx, d.Client(), runs, log)
	if err == nil && f.exitWhenDone {
		err = awaitEnd(ctx, d.Client(), runs, ended)
	} else if err == nil {
		<-ctx.Done()
	}
	if cause := context.Cause(d.Lost()); cause != nil {
		return remoteError(cause)
	}
	if ctx.Err() != nil {
		log.Info().Msg("draining")
		return nil
	}
	return remoteError(err)
}

func loadFirstRuns(paths []string) ([]firstRun, error) {
	var runs []firstRun
	pathOf := map[client.RunID]string{}
	for _, path := range paths {
		file, err := loadPlan(path)
		if err != nil {
			return nil, err
		}
		id := runIDOf(file.plan, path)
		if other, taken := pathOf[id]; taken {
			return nil, fmt.Errorf("%s and %s would both be run %s; give the plans different names", other, path, id)
		}
		pathOf[id] = path
		runs = append(runs, firstRun{id, path, file})
	}
	return runs, nil
}

func runIDOf(plan *plans.Plan, path string) client.RunID {
	stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	return client.RunID(wire.MakeName(cmp.Or(plan.Name, stem), wire.MaxName))
}

func (f *serveFlags) startAll(ctx context.Context, c *client.Client, runs []firstRun, log zerolog.Logger) error {
	for _, run := range runs {
		starting, cancel := context.WithTimeout(ctx, f.config.CompileTimeout+client.DefaultTimeout)
		before, _ := c.Status(starting, run.id) // If this fails, so does the start.
		status, err := run.file.start(starting, c, run.id, f.start)
		cancel()
		if err != nil {
			return fmt.Errorf("%s: %w", run.path, suggestForce(remoteError(err)))
		}
		if before.State.Over() {
			log.Warn().Str("run", string(run.id)).Msg("this run was finished before; for another, use start --run or other --data")
		} else if note := startNote(status); note != "" {
			log.Warn().Str("run", string(run.id)).Msg(note)
		}
	}
	return nil
}

// awaitEnd returns once the given runs are over, or with none given, once a
// run has ended and none is left. It fails unless they met their plans.
func awaitEnd(ctx context.Context, c *client.Client, runs []firstRun, ended <-chan client.RunID) (outcome error) {
	for _, run := range runs {
		for record, err := range c.Watch(ctx, run.id, 0) {
			if err != nil {
				return err
			}
			outcome = cmp.Or(outcome, outcomeOf(record))
		}
	}
	for live := len(runs) == 0; live; {
		select {
		case id := <-ended:
			status, err := c.Status(ctx, id)
			if err == nil && status.State != client.Met {
				outcome = exitFailed
			}
			listing, err := c.List(ctx, client.ListRequest{Limit: 1})
			if err != nil {
				return err
			}
			live = listing.Live > 0
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return outcome
}
