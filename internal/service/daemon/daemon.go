// Package daemon runs plans in real time for clients on NATS.
//
// A run's state machine belongs to one goroutine at a time. A step is journalled
// before it is acknowledged or published. When a write fails, for whatever
// reason, the run forgets its state and resumes from the journal, just as after
// a crash or a takeover: there is one way to recover, and it is used all the time.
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
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/gateway"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/membership"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/metrics"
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
	// log is for what happens once, and noisy for what many runs may say at once.
	log, noisy zerolog.Logger
	registry   *prometheus.Registry
	metrics    *metrics.Metrics

	broker *broker.Broker
	store  *journal.Store
	member atomic.Pointer[membership.Member]
	site   *gateway.Site

	runs     *table
	library  *library
	asking   lanes
	advising adviceQueues
	// loading and listing limit the runs resumed and the lists made at once.
	loading, listing slots
	// refreshing keeps open pages from using every processor.
	refreshing slots
	// queuedBytes counts the bodies of requests that are not answered yet.
	queuedBytes atomic.Int64
	// converting is set while an earlier journal is waited for, and serving once that is done.
	converting, serving atomic.Bool

	requests *nats.Subscription
	// ctx ends when the daemon starts to drain.
	ctx     context.Context
	stop    context.CancelFunc
	chores  sync.WaitGroup
	closing sync.Once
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
		noisy:      config.Log.Sample(&zerolog.BurstSampler{Burst: 10, Period: time.Second}),
		registry:   prometheus.NewRegistry(),
		asking:     newLanes(),
		advising:   adviceQueues{make(chan *adviser, 1<<18), make(chan *adviser, 1<<14), make(chan *truckAdviser, 1<<17), make(chan *nats.Msg, 256)},
		loading:    make(slots, runtime.GOMAXPROCS(0)),
		refreshing: make(slots, laneWidth()),
		listing:    make(slots, 8),
	}
	d.ctx, d.stop = context.WithCancel(context.Background())
	d.runs = newTable(d)
	d.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	d.metrics = metrics.New(d.registry, metrics.Options{
		Version: config.Version, Revision: config.Revision, RefusalReasons: refusalReasons(), State: d.state,
	})
	d.library = newLibrary(d.ctx, d.metrics.Compile, d.config.costlyCompile)
	return d
}

func (d *Daemon) open(ctx context.Context) (err error) {
	if d.site, err = gateway.Listen(d.config.HTTP); err != nil {
		return err
	}
	if d.broker, err = broker.Open(d.config.Broker, d.log); err != nil {
		return err
	}
	d.site.Serve(d.forGateway(), d.log)
	if err := d.listenToPeers(); err != nil {
		return err
	}
	if err := d.join(ctx); err != nil {
		return err
	}
	if err := d.convert(ctx); err != nil {
		return err
	}
	d.runs.begin()
	d.serving.Store(true)
	d.chores.Go(d.expire)
	d.chores.Go(d.watchClock)
	d.chores.Go(d.sendAdvice)
	for range laneWidth() {
		d.chores.Go(func() { d.adviseRuns(d.advising.easy, trial) })
		d.chores.Go(func() { d.adviseRuns(d.advising.hard, adviceTimeout) })
		d.chores.Go(d.adviseTrucks)
		d.chores.Go(func() { relieve(d, d.advising.easy, func(a *adviser) time.Duration { return a.work(trial) }) })
		d.chores.Go(func() { relieve(d, d.advising.trucks, (*truckAdviser).work) })
	}
	return d.listenToClients()
}

// join opens the store and gets on the roster.
func (d *Daemon) join(ctx context.Context) error {
	deadline := time.Now().Add(joinTimeout)
	for {
		var err error
		if d.store == nil {
			d.store, err = d.openStore(ctx)
		}
		if err == nil {
			var member *membership.Member
			if member, err = membership.Join(ctx, d.id, d.broker.Conn, d.store, d.runs.share); err == nil {
				d.member.Store(member)
				return nil
			}
		}
		if hopeless(err) {
			return err
		}
		if !errors.Is(err, journal.ErrFenced) {
			d.log.Warn().Err(err).Msg("waiting for JetStream")
		}
		if time.Now().After(deadline) || !sleep(ctx, 250*time.Millisecond) {
			return fmt.Errorf("%w: %w", broker.ErrUnreachable, err)
		}
	}
}

func (d *Daemon) openStore(ctx context.Context) (*journal.Store, error) {
	conn := d.broker.Conn
	store, err := journal.Open(ctx, conn, journal.Options{
		Replicas: d.config.Replicas, Shards: d.config.shards(), Retain: d.config.Retain, Appended: d.countAppend,
		ReplaceMissing: d.config.ReplaceMissingLogs,
		Stored:         func(took time.Duration) { d.metrics.Publish.Observe(took.Seconds()) },
	})
	if errors.Is(err, nats.ErrNoResponders) && conn.ConnectedClusterName() == "" {
		return nil, fmt.Errorf("%w: start the server with --jetstream", jetstream.ErrJetStreamNotEnabled)
	}
	if err != nil {
		return nil, err
	}
	if d.config.Shards != 0 && d.config.Shards != store.Shards() {
		d.log.Warn().Int("shards", store.Shards()).Msg("the journal keeps the shards that it was made with, whatever --shards says")
	}
	return store, nil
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

// hopeless reports whether JetStream has refused in a way that waiting will not mend.
func hopeless(err error) bool {
	const replicasWithoutCluster, subjectsOverlap = 10074, 10065
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, journal.ErrEarlierRelease) || errors.Is(err, journal.ErrUnreadable) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		ok && (refusal.ErrorCode == replicasWithoutCluster || refusal.ErrorCode == subjectsOverlap)
}

// room returns the size of the largest body that one message holds.
func (d *Daemon) room() int {
	if d.serving.Load() {
		return d.store.Room()
	}
	return wire.Room(d.broker.Conn)
}

// Client returns a client on the daemon's own connection.
func (d *Daemon) Client() *client.Client { return client.New(d.broker.Conn) }

// Lost ends, with the reason as its cause, once the daemon can never reach NATS
// again. Only a new daemon can.
func (d *Daemon) Lost() context.Context { return d.broker.Lost }

// ID is the daemon's name on the roster.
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
		if !d.runs.close(ctx) {
			d.log.Warn().Msg("some runs did not stop in time; they will resume from the journal")
		}
		if d.chores.Wait(); d.store != nil {
			d.store.Close(ctx)
		}
		d.site.Close()
		if d.broker != nil {
			d.broker.Close()
		}
	})
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-ctx.Done():
		return false
	}
}
