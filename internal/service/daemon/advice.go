package daemon

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	adviceBudget  compile.Budget = 200_000
	adviceTimeout                = 2 * time.Second
	// A worker on hard runs may be busy for adviceBurst at a stretch, and for adviceDutyCycle
	// of its time in the long run.
	adviceBurst     = time.Second
	adviceDutyCycle = 0.2
)

// storedAdvice is the latest advice, kept as JSON, which is a fraction of the size of its maps.
type storedAdvice struct {
	asOf     dispatch.Seq
	deadline plans.Time
	// late is the result of [expectedLate].
	late string
	body []byte
}

// adviser works out a whole run's advice on the advice workers, after its records are out. If steps
// come faster than the workers can follow, it skips to the latest.
type adviser struct {
	run     *run
	latest  atomic.Pointer[storedAdvice]
	pruning pruning

	mu   sync.Mutex
	next *snapshot
	// since is when the run began to wait, or zero if it is neither in a queue nor with a worker.
	since time.Time
	hard  bool

	// The rest belongs to the worker that has the run.

	// sent has a hash of each agent's share of the last advice.
	sent map[plans.Agent]uint64
}

// adviceQueues list the runs that wait for advice, each at most once. Hard runs have their own
// workers, so that easy ones do not wait for them, and single trucks wait for neither.
type adviceQueues struct {
	easy, hard chan *adviser
	trucks     chan *truckAdviser
	// ready has the messages that the workers want published.
	ready chan *nats.Msg
}

func newAdviceQueues() adviceQueues {
	return adviceQueues{make(chan *adviser, 1<<18), make(chan *adviser, 1<<14), make(chan *truckAdviser, 1<<17), make(chan *nats.Msg, 256)}
}

func (d *Daemon) startAdviceWorkers() {
	queues := d.advising
	// One goroutine of normal priority publishes for all. A worker could lose its processor
	// while it holds the connection's lock, and so hold up every step.
	d.background.Go(func() {
		consume(d.ctx, queues.ready, func(msg *nats.Msg) { _ = d.broker.Conn.PublishMsg(msg) }) // Advice may be lost.
	})
	for range searchWorkers() {
		d.background.Go(func() { d.adviseRuns(queues.easy, quickLimit) })
		d.background.Go(func() { d.adviseRuns(queues.hard, adviceTimeout) })
		d.background.Go(func() {
			lowerPriority()
			consume(d.ctx, queues.trucks, func(a *truckAdviser) { a.adviseOnce() })
		})
		d.background.Go(func() {
			helpWhenOverdue(d, queues.easy, func(a *adviser) time.Duration { return a.adviseOnce(quickLimit) })
		})
		d.background.Go(func() { helpWhenOverdue(d, queues.trucks, (*truckAdviser).adviseOnce) })
	}
}

// consume calls work for each job in a queue, until ctx ends.
func consume[Job any](ctx context.Context, queue <-chan Job, work func(Job)) {
	for {
		select {
		case job := <-queue:
			work(job)
		case <-ctx.Done():
			return
		}
	}
}

// requestAdvice queues the run, as of its last step, for the advice workers.
func (r *run) requestAdvice() {
	snapshot, a := r.snapshot(), &r.adviser
	r.truckAdviser.retime(snapshot, r.retimed)
	r.retimed = r.retimed[:0]
	a.mu.Lock()
	defer a.mu.Unlock()
	a.next = snapshot
	if a.since.IsZero() {
		a.enqueue()
	}
}

func (a *adviser) enqueue() {
	queue := a.run.daemon.advising.easy
	if a.hard {
		queue = a.run.daemon.advising.hard
	}
	select {
	case queue <- a:
		a.since = time.Now()
	default: // Far behind. The run's next step tries again.
	}
}

// adviseRuns is a worker of low priority. It gives each run in its queue a search of at most limit.
func (d *Daemon) adviseRuns(queue <-chan *adviser, limit time.Duration) {
	lowerPriority()
	// Its tokens are microseconds of work.
	pace := rate.NewLimiter(rate.Limit(adviceDutyCycle*float64(time.Second/time.Microsecond)), int(adviceBurst/time.Microsecond))
	consume(d.ctx, queue, func(a *adviser) {
		began := time.Now()
		a.adviseOnce(limit)
		if limit <= quickLimit {
			return
		}
		cost := min(time.Since(began), adviceBurst)
		// Short pauses are saved up, since a sleep takes longer than it is asked to.
		if pause := pace.ReserveN(time.Now(), int(cost/time.Microsecond)).Delay(); pause > time.Millisecond {
			wait.For(d.ctx, pause)
		}
	})
}

// helpWhenOverdue is a worker of normal priority, which takes jobs only while they are overdue: on a
// busy host the other workers get no processor time at all. It leaves the processors to runs that are loading.
func helpWhenOverdue[Job any](d *Daemon, queue <-chan Job, work func(Job) (waited time.Duration)) {
	const overdue, look = 300 * time.Millisecond, 100 * time.Millisecond
	for wait.For(d.ctx, look) {
		for behind := true; behind && d.ctx.Err() == nil && d.runs.loading.Load() == 0; runtime.Gosched() {
			select {
			case job := <-queue:
				behind = work(job) > overdue
			default:
				behind = false
			}
		}
	}
}

// adviseOnce advises on the run's latest snapshot, and returns how long the run had waited.
func (a *adviser) adviseOnce(limit time.Duration) time.Duration {
	awaitCollector()
	r := a.run
	a.mu.Lock()
	snapshot, since := a.next, a.since
	a.mu.Unlock()

	began, cutShort := time.Now(), false
	err := catchPanic(func() error {
		tally := a.pruning.caughtUp(r.ctx, limit)
		if tally == nil {
			cutShort = true
			return nil
		}
		ctx, cancel := context.WithTimeout(r.ctx, limit)
		defer cancel()
		advice, err := snapshot.advice(ctx, tally)
		a.pruning.report(r.daemon.metrics)
		cutShort = ctx.Err() != nil && limit < adviceTimeout
		if err != nil || cutShort || r.ctx.Err() != nil {
			return err
		}
		r.daemon.metrics.Advice.Observe(time.Since(since).Seconds())
		if snapshot.roles.hasTour(snapshot.roles.sole) {
			r.daemon.metrics.TruckAdvice.Observe(time.Since(since).Seconds())
		}
		return a.publish(advice, snapshot)
	})
	if err != nil {
		r.daemon.sampledLog.Error().Err(err).Str("run", string(r.id)).Msg("could not work out the windows")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.since = time.Time{}
	a.hard = time.Since(began) >= quickLimit
	if r.ctx.Err() == nil && (cutShort || a.next != snapshot) {
		a.enqueue()
	} else {
		a.next = nil
	}
	return began.Sub(since)
}

// publish sends the whole run's advice, and then each agent's share if that has changed.
func (a *adviser) publish(advice *client.Advice, from *snapshot) error {
	body, windows, err := encodeAdvice(advice, nil)
	if err != nil {
		return err
	}
	plan, sole := from.situation.Catalog().Compact(), from.roles.sole
	a.latest.Store(&storedAdvice{advice.AsOf, advice.Deadline, expectedLate(plan, advice), body})
	a.run.publishAdvice(advice, body)

	var shares map[plans.Agent]*client.Advice
	if sole != "" && len(advice.Windows) > 0 {
		shares = map[plans.Agent]*client.Advice{sole: narrowTo(advice, sole)}
	} else {
		shares = splitByAgent(advice, from.roles)
	}
	for agent := range a.sent {
		if shares[agent] == nil {
			shares[agent] = blankShare(advice, agent)
		}
	}
	for agent, share := range shares {
		hash := hashAdvice(share)
		if a.sent[agent] == hash {
			continue
		}
		a.sent[agent] = hash
		if sole == "" && from.roles.hasOnlyTour(agent) {
			// The truck adviser speaks for it, and hears from each step which trucks are retimed.
			// That misses only what constraints pass on, and a truck that has lost its last stop.
			if len(plan.Constraints) > 0 || len(share.Windows) == 0 {
				a.run.truckAdviser.review(agent, from)
			}
			continue
		}
		var known []byte
		if agent == sole {
			known = windows
		}
		body, _, err := encodeAdvice(share, known)
		if err != nil {
			return err
		}
		a.run.publishAdvice(share, body)
	}
	return nil
}

func (r *run) publishAdvice(advice *client.Advice, body []byte) {
	if len(body) > r.daemon.maxBody() {
		short := blankShare(advice, advice.Agent)
		short.Deadline, short.Labelings = advice.Deadline, advice.Labelings
		short.Truncated = true
		body, _, _ = encodeAdvice(short, nil) // It is part of what was just encoded.
	}
	select {
	case r.daemon.advising.ready <- &nats.Msg{Subject: wire.AdviceSubject(string(advice.Run), string(advice.Agent)), Data: body}:
	case <-r.daemon.ctx.Done():
	}
}
