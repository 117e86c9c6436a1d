package daemon

import (
	"context"
	"encoding/json"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	adviceBudget  compile.Budget = 200_000
	adviceTimeout                = 2 * time.Second
	// adviceRest times the cost of one advice passes before the next, so a busy
	// run takes at most a fifth of a processor.
	adviceRest = 4
)

// moment is a run after one step, as any goroutine may read it.
type moment struct {
	situation *dispatch.Situation
	asOf      dispatch.Seq
	roles     roles
}

func (r *run) moment() *moment {
	return &moment{situation: r.machine.Situation(), asOf: r.lastSeq(), roles: r.currentRoles()}
}

func (m *moment) advice(ctx context.Context, id client.RunID) (*client.Advice, error) {
	answer, err := m.situation.Ask(ctx, dispatch.Question{Schedule: true, Labelings: true, Budget: adviceBudget})
	return &client.Advice{Run: id, AsOf: m.asOf, Answer: answer}, err
}

// adviser works out a run's windows after its decisions are out. If steps come
// faster than it can follow, it skips to the latest.
type adviser struct {
	run    *run
	latest atomic.Pointer[client.Advice]
	// started holds the plan of a new run until its labelings are counted.
	started atomic.Pointer[sharedPlan]

	mu      sync.Mutex
	next    *moment
	working bool

	// The rest belongs to the goroutine that is working.
	hard bool
	// labelings is how many were left at the last full count.
	labelings uint64
	// sent holds a hash of what each agent was last told.
	sent map[plans.Agent]uint64
}

func (r *run) advise() {
	moment, a := r.moment(), &r.adviser
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.next = moment; !a.working {
		a.working = true
		go a.work()
	}
}

// take returns the latest moment that has no advice yet. Once it returns nil the work is over.
func (a *adviser) take() *moment {
	a.mu.Lock()
	defer a.mu.Unlock()
	moment := a.next
	a.next, a.working = nil, moment != nil
	return moment
}

func (a *adviser) work() {
	r := a.run
	for moment := a.take(); moment != nil; moment = a.take() {
		var advice *client.Advice
		var cost time.Duration
		var err error
		a.hard, err = r.daemon.asking.search(r.ctx, a.hard, adviceTimeout, func(ctx context.Context) (err error) {
			began := time.Now()
			if plan := a.started.Swap(nil); plan != nil {
				a.labelings = plan.labelings()
			}
			advice, err = moment.advice(ctx, r.id)
			cost = time.Since(began)
			return err
		})
		switch {
		case r.ctx.Err() != nil:
		case err != nil:
			r.daemon.noisy.Error().Err(err).Str("run", string(r.id)).Msg("could not work out the windows")
		default:
			r.daemon.metrics.Advice.Observe(cost.Seconds())
			a.announce(advice, moment.roles)
			if cost > time.Millisecond {
				sleep(r.ctx, adviceRest*cost)
			}
		}
	}
}

var adviceSeed = maphash.MakeSeed()

func (a *adviser) announce(advice *client.Advice, roles roles) {
	a.latest.Store(advice)
	if left := advice.Labelings; left != nil && left.Complete {
		a.run.daemon.metrics.PrunedLabelings.Add(float64(a.labelings - min(a.labelings, left.Sum)))
		a.labelings = left.Sum
	}
	a.send(advice)
	shares := divide(advice, roles)
	for agent := range a.sent {
		if shares[agent] == nil {
			a.send(blankShare(advice, agent))
			delete(a.sent, agent)
		}
	}
	if a.sent == nil {
		a.sent = map[plans.Agent]uint64{}
	}
	for agent, share := range shares {
		// A step of one truck is no news to the others.
		if gist := gistOf(share); a.sent[agent] != gist {
			a.sent[agent] = gist
			a.send(share)
		}
	}
}

// gistOf hashes what an agent's advice says, whenever it says it.
func gistOf(share *client.Advice) uint64 {
	type fact struct {
		event  plans.EventName
		kind   byte
		window plans.Interval
	}
	gist := maphash.Comparable(adviceSeed, [2]bool{share.Feasible, share.Exact})
	add := func(event plans.EventName, kind byte, from, to plans.Time) {
		gist += maphash.Comparable(adviceSeed, fact{event, kind, plans.Interval{Min: from, Max: to}})
	}
	for event, window := range share.Windows {
		for _, interval := range window {
			if interval.Min <= share.Now {
				interval.Min = -plans.Forever
			}
			add(event, 'w', interval.Min, interval.Max)
		}
	}
	for event, at := range share.Schedule {
		add(event, 's', at, at)
	}
	for _, event := range share.Enabled {
		add(event, 'e', 0, 0)
	}
	for _, event := range share.Due {
		add(event, 'd', share.Deadline, share.Deadline)
	}
	return gist
}

func (a *adviser) send(advice *client.Advice) {
	conn := a.run.daemon.broker.Conn
	body, err := json.Marshal(advice)
	if len(body) > wire.Room(conn) {
		gist := blankShare(advice, advice.Agent)
		gist.Deadline, gist.Labelings, gist.Truncated = advice.Deadline, advice.Labelings, true
		body, err = json.Marshal(gist)
	}
	if err == nil {
		_ = conn.Publish(wire.AdviceSubject(string(advice.Run), string(advice.Agent)), body) // Advice may be lost.
	}
}

// divide gives each agent with a pending event its share of a run's advice.
func divide(advice *client.Advice, roles roles) map[plans.Agent]*client.Advice {
	shares := map[plans.Agent]*client.Advice{}
	shareOf := func(name plans.EventName) *client.Advice {
		if event := roles[name]; event != nil {
			return shares[event.Agent]
		}
		return nil
	}
	for name, window := range advice.Windows {
		event := roles[name]
		if event == nil || event.Agent == "" {
			continue
		}
		if shares[event.Agent] == nil {
			shares[event.Agent] = blankShare(advice, event.Agent)
		}
		shares[event.Agent].Windows[name] = window
		if at, expected := advice.Schedule[name]; expected {
			shares[event.Agent].Schedule[name] = at
		}
	}
	for _, name := range advice.Enabled {
		if share := shareOf(name); share != nil {
			share.Enabled = append(share.Enabled, name)
		}
	}
	for _, name := range advice.Due {
		if share := shareOf(name); share != nil {
			share.Due, share.Deadline = append(share.Due, name), advice.Deadline
		}
	}
	return shares
}

func blankShare(advice *client.Advice, agent plans.Agent) *client.Advice {
	return &client.Advice{Run: advice.Run, Agent: agent, AsOf: advice.AsOf, Answer: dispatch.Answer{
		Now: advice.Now, Feasible: advice.Feasible, Exact: advice.Exact, Deadline: plans.Forever,
		Windows: dispatch.Windows{}, Schedule: plans.Times{}, Enabled: []plans.EventName{},
	}}
}
