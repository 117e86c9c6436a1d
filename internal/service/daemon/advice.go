package daemon

import (
	"context"
	"encoding/json"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	adviceBudget  compile.Budget = 200_000
	adviceTimeout                = 2 * time.Second
	// A worker on hard runs may be busy for adviceBurst at a stretch, and for adviceShare
	// of its time in the long run.
	adviceBurst = time.Second
	adviceShare = 0.2
)

// givenAdvice is the latest advice, kept as JSON: a fraction of the maps' size.
type givenAdvice struct {
	asOf     dispatch.Seq
	deadline plans.Time
	// late is what [expectedLate] has to say.
	late string
	body []byte
}

func (g *givenAdvice) read() (advice *client.Advice, err error) {
	if g != nil {
		err = json.Unmarshal(g.body, &advice)
	}
	return advice, err
}

// adviser has a whole run's windows worked out after its decisions are out. If steps
// come faster than the workers can follow, it skips to the latest.
type adviser struct {
	run     *run
	latest  atomic.Pointer[givenAdvice]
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

// adviceQueues list the runs that wait for advice, each at most once. Hard runs
// have their own workers, so that easy ones do not wait for them, and trucks
// wait for neither.
type adviceQueues struct {
	easy, hard chan *adviser
	trucks     chan *truckAdviser
	ready      chan *nats.Msg
}

func (r *run) advise() {
	snapshot, a := r.snapshot(), &r.adviser
	r.truckAdviser.retime(snapshot, r.retimed)
	r.retimed = r.retimed[:0]
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.next = snapshot; a.since.IsZero() {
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

// adviseRuns is a worker. It gives each run in its queue a search of at most limit.
func (d *Daemon) adviseRuns(queue <-chan *adviser, limit time.Duration) {
	stepAside()
	pace := rate.NewLimiter(rate.Limit(adviceShare*float64(time.Second/time.Microsecond)), int(adviceBurst/time.Microsecond))
	for {
		select {
		case a := <-queue:
			began := time.Now()
			if a.work(limit); limit <= trial {
				continue
			}
			// Short rests are saved up, since a sleep takes longer than it is asked to.
			cost := min(time.Since(began), adviceBurst)
			if rest := pace.ReserveN(time.Now(), int(cost/time.Microsecond)).Delay(); rest > time.Millisecond {
				sleep(d.ctx, rest)
			}
		case <-d.ctx.Done():
			return
		}
	}
}

// relieve is a worker of ordinary priority, which helps out while advice is overdue. The
// others get no time at all on a host that has none to spare. Runs that are loading go first.
func relieve[Job any](d *Daemon, queue <-chan Job, work func(Job) (waited time.Duration)) {
	const overdue, look = 300 * time.Millisecond, 100 * time.Millisecond
	for sleep(d.ctx, look) {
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

// work returns how long the run had waited.
func (a *adviser) work(limit time.Duration) time.Duration {
	awaitCollector()
	r := a.run
	a.mu.Lock()
	snapshot, since := a.next, a.since
	a.mu.Unlock()

	began, cutShort := time.Now(), false
	err := guard(func() error {
		tally := a.pruning.caughtUp(r.ctx, limit)
		if cutShort = tally == nil; cutShort {
			return nil
		}
		ctx, cancel := context.WithTimeout(r.ctx, limit)
		defer cancel()
		advice, err := snapshot.advice(ctx, tally)
		a.pruning.report(r.daemon.metrics)
		if cutShort = ctx.Err() != nil && limit < adviceTimeout; err != nil || cutShort || r.ctx.Err() != nil {
			return err
		}
		if r.daemon.metrics.Advice.Observe(time.Since(since).Seconds()); snapshot.roles.hasTour(snapshot.roles.sole) {
			r.daemon.metrics.TruckAdvice.Observe(time.Since(since).Seconds())
		}
		return a.announce(advice, snapshot)
	})
	if err != nil {
		r.daemon.noisy.Error().Err(err).Str("run", string(r.id)).Msg("could not work out the windows")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.since, a.hard = time.Time{}, time.Since(began) >= trial
	if r.ctx.Err() == nil && (cutShort || a.next != snapshot) {
		a.enqueue()
	} else {
		a.next = nil
	}
	return began.Sub(since)
}

func (a *adviser) announce(advice *client.Advice, from *snapshot) error {
	body, windows, err := encodeAdvice(advice, nil)
	if err != nil {
		return err
	}
	a.latest.Store(&givenAdvice{advice.AsOf, advice.Deadline, expectedLate(from.situation.Catalog().Compact(), advice), body})
	a.run.publishAdvice(advice, body)

	shares := map[plans.Agent]*client.Advice{}
	if sole := from.roles.sole; sole != "" && len(advice.Windows) > 0 {
		shares[sole] = narrowTo(advice, sole)
	} else {
		shares = divide(advice, from.roles)
	}
	if a.sent == nil {
		a.sent = map[plans.Agent]uint64{}
	}
	for agent := range a.sent {
		if shares[agent] == nil {
			shares[agent] = blankShare(advice, agent)
		}
	}
	mayBeTied := len(from.situation.Catalog().Compact().Constraints) > 0
	for agent, share := range shares {
		// A step of one agent is no news to the others.
		gist := gistOf(share)
		if a.sent[agent] == gist {
			continue
		}
		if a.sent[agent] = gist; from.roles.onlyDrives(agent) && from.roles.sole == "" {
			// Steps tell of any other truck's news, unless it has lost its last stop.
			if mayBeTied || len(share.Windows) == 0 {
				a.run.truckAdviser.review(agent, from)
			}
			continue
		}
		var known []byte
		if agent == from.roles.sole {
			known = windows
		}
		if body, _, err = encodeAdvice(share, known); err != nil {
			return err
		}
		a.run.publishAdvice(share, body)
	}
	return nil
}

func (r *run) publishAdvice(advice *client.Advice, body []byte) {
	if len(body) > r.daemon.room() {
		gist := blankShare(advice, advice.Agent)
		gist.Deadline, gist.Labelings, gist.Truncated = advice.Deadline, advice.Labelings, true
		body, _, _ = encodeAdvice(gist, nil) // It is part of what was just encoded.
	}
	select {
	case r.daemon.advising.ready <- &nats.Msg{Subject: wire.AdviceSubject(string(advice.Run), string(advice.Agent)), Data: body}:
	case <-r.daemon.ctx.Done():
	}
}

// sendAdvice publishes for the workers. One of them could lose its processor while it has
// the lock of the connection, and hold up every step.
func (d *Daemon) sendAdvice() {
	for {
		select {
		case msg := <-d.advising.ready:
			_ = d.broker.Conn.PublishMsg(msg) // Advice may be lost.
		case <-d.ctx.Done():
			return
		}
	}
}
