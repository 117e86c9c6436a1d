// Package daemon runs plans in real time for clients on NATS.
//
// A request takes this path:
//
//	Daemon.route       router.go   forwards it to the run's owner, if that is another daemon
//	runTable.deliver   table.go    applies the rate limits, and queues it in the run's mailbox
//	run.process        mailbox.go  on the run's goroutine, loads the run if it is not in memory
//	run.handleRequest  mailbox.go  calls the handler of its verb, such as handleReport or handleAmend
//	run.applyStep      step.go     steps the machine, and appends the step to the journal
//
// The journal publishes a step's records once it has stored them, and only then is the request
// answered. After any failed write the run drops its state and resumes from the journal, just as
// after a crash or a takeover, so there is only one way to recover.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/gateway"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/membership"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/metrics"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// joinTimeout is how long a daemon waits for JetStream, whose cluster may be forming.
	joinTimeout  = time.Minute
	drainTimeout = 10 * time.Second
)

// Daemon serves its share of the runs.
type Daemon struct {
	config Config
	id     string
	// sampledLog is rate-limited, for what many runs may log at once.
	log, sampledLog zerolog.Logger
	registry        *prometheus.Registry
	metrics         *metrics.Metrics

	broker *broker.Broker
	store  *journal.Store
	member atomic.Pointer[membership.Member]
	site   *gateway.Site

	runs     *runTable
	plans    *planCache
	queries  searchPool
	advising adviceQueues
	// loading and listing limit the runs resumed and the lists made at once.
	loading, listing semaphore
	// refreshing keeps open pages from using every processor.
	refreshing semaphore
	// queuedBytes counts the bodies of requests that are not answered yet.
	queuedBytes atomic.Int64
	// converting is set while the journal of an earlier release is being converted, and serving after that.
	converting, serving atomic.Bool

	requests *nats.Subscription
	// ctx ends when the daemon starts to drain.
	ctx        context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
	closing    sync.Once
}

// Start brings a daemon up, and returns once it takes requests. ctx limits only that.
func Start(ctx context.Context, config Config) (*Daemon, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	d := newDaemon(config)
	if err := d.open(ctx); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func newDaemon(config Config) *Daemon {
	host, _ := os.Hostname()
	d := &Daemon{
		config:     config,
		id:         membership.NewID(cmp.Or(config.Name, host)),
		log:        config.Log,
		sampledLog: config.Log.Sample(&zerolog.BurstSampler{Burst: 10, Period: time.Second}),
		registry:   prometheus.NewRegistry(),
		queries:    newSearchPool(),
		advising:   newAdviceQueues(),
		loading:    make(semaphore, runtime.GOMAXPROCS(0)),
		refreshing: make(semaphore, searchWorkers()),
		listing:    make(semaphore, 8),
	}
	d.ctx, d.stop = context.WithCancel(context.Background())
	d.runs = newRunTable(d)
	d.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	d.metrics = metrics.New(d.registry, metrics.Options{
		Version: config.Version, Revision: config.Revision, RefusalReasons: refusalReasons(), State: d.gauges,
	})
	d.plans = newPlanCache(d.ctx, d.metrics.Compile, d.config.costlyCompile)
	return d
}

func (d *Daemon) open(ctx context.Context) (err error) {
	d.site, err = gateway.Listen(d.config.HTTP)
	if err != nil {
		return err
	}
	d.broker, err = broker.Open(d.config.Broker, d.log)
	if err != nil {
		return err
	}
	d.site.Serve(d.forGateway(), d.log)
	if err := d.listenToPeers(); err != nil {
		return err
	}
	if err := d.join(ctx); err != nil {
		return err
	}
	if err := d.awaitConversion(ctx); err != nil {
		return err
	}
	d.runs.begin()
	d.serving.Store(true)
	d.background.Go(d.expireRuns)
	d.background.Go(d.watchClock)
	d.startAdviceWorkers()
	return d.listenToClients()
}

// join opens the store and joins the member list, retrying while JetStream is not ready.
func (d *Daemon) join(ctx context.Context) error {
	deadline := time.Now().Add(joinTimeout)
	for {
		err := d.openStore(ctx)
		if err == nil {
			var member *membership.Member
			member, err = membership.Join(ctx, d.id, d.broker.Conn, d.store, d.runs.setMembers)
			d.member.Store(member)
		}
		if err == nil || isPermanent(err) {
			return err
		}
		if !errors.Is(err, journal.ErrFenced) {
			d.log.Warn().Err(err).Msg("waiting for JetStream")
		}
		if time.Now().After(deadline) || !wait.For(ctx, 250*time.Millisecond) {
			return fmt.Errorf("%w: %w", broker.ErrUnreachable, err)
		}
	}
}

func (d *Daemon) openStore(ctx context.Context) error {
	if d.store != nil {
		return nil
	}
	conn := d.broker.Conn
	store, err := journal.Open(ctx, conn, journal.Options{
		Replicas: d.config.Replicas, Shards: d.config.shards(), Retain: d.config.Retain, Appended: d.countAppend,
		ReplaceMissing: d.config.ReplaceMissingLogs,
		Stored:         func(took time.Duration) { d.metrics.Publish.Observe(took.Seconds()) },
	})
	if errors.Is(err, nats.ErrNoResponders) && conn.ConnectedClusterName() == "" {
		return fmt.Errorf("%w: start the server with --jetstream", jetstream.ErrJetStreamNotEnabled)
	}
	if err != nil {
		return err
	}
	if d.config.Shards != 0 && d.config.Shards != store.Shards() {
		d.log.Warn().Int("shards", store.Shards()).Msg("the journal keeps the shards that it was made with, whatever --shards says")
	}
	d.store = store
	return nil
}

func (d *Daemon) countAppend(took time.Duration, err error) {
	switch {
	case errors.Is(err, journal.ErrFenced):
		d.metrics.Fenced.Inc()
	case err != nil:
		d.metrics.JournalErrors.Inc()
	default:
		d.metrics.JournalAppend.Observe(took.Seconds())
	}
}

// isPermanent reports whether an error of JetStream is one that a retry will not mend.
func isPermanent(err error) bool {
	const replicasWithoutCluster, subjectsOverlap = 10074, 10065
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, journal.ErrEarlierRelease) || errors.Is(err, journal.ErrUnreadable) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		ok && (refusal.ErrorCode == replicasWithoutCluster || refusal.ErrorCode == subjectsOverlap)
}

// maxBody returns the size of the largest body that one message holds.
func (d *Daemon) maxBody() int {
	if d.serving.Load() {
		return d.store.MaxBody()
	}
	return wire.MaxBody(d.broker.Conn)
}

// Client returns a client on the daemon's own connection.
func (d *Daemon) Client() *client.Client { return client.New(d.broker.Conn) }

// Lost ends, with the reason as its cause, once the daemon can never reach NATS
// again. Only a new daemon can.
func (d *Daemon) Lost() context.Context { return d.broker.Lost }

// ID is the daemon's name in the member list.
func (d *Daemon) ID() string { return d.id }

// NATSURL is where clients connect.
func (d *Daemon) NATSURL() string { return d.broker.URL }

// HTTPURL is where the operators' page is, or empty.
func (d *Daemon) HTTPURL() string { return d.site.URL() }

// Close hands the runs to the daemon's peers, lets the steps under way reach
// their subscribers, and stops.
func (d *Daemon) Close() {
	d.closing.Do(func() {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		d.stop()
		if d.requests != nil {
			_ = d.requests.Drain() // It fails only if the connection is gone.
		}
		if member := d.member.Load(); member != nil {
			if err := member.Leave(ctx); err != nil {
				d.log.Warn().Err(err).Msg("could not leave the roster; peers will notice by themselves")
			}
		}
		if err := d.runs.close(ctx); err != nil {
			d.log.Warn().Msg("some runs did not stop in time; they will resume from the journal")
		}
		d.background.Wait()
		if d.store != nil {
			d.store.Close(ctx)
		}
		d.site.Close()
		if d.broker != nil {
			d.broker.Close()
		}
	})
}

func (d *Daemon) forGateway() gateway.Daemon {
	return gateway.Daemon{
		Conn: d.broker.Conn, PreviewStart: d.preview, CompileTimeout: d.config.CompileTimeout,
		Store: func() (*journal.Store, error) {
			if !d.serving.Load() {
				return nil, errors.New("the daemon is starting up")
			}
			return d.store, nil
		},
		Metrics:   promhttp.HandlerFor(d.registry, promhttp.HandlerOpts{}),
		Health:    probe(func() error { return nil }),
		Readiness: probe(d.unready),
	}
}

// Link returns the address of a driver's page. The daemon must have an HTTP token.
func (d *Daemon) Link(ctx context.Context, run client.RunID, truck plans.Agent) (string, error) {
	link, err := d.site.Link(ctx, run, truck)
	return link.URL, err
}
