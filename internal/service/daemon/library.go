package daemon

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"runtime"
	"sync"
	"time"
	"weak"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// library compiles each plan once for all its runs, and forgets it with the last of them.
type library struct {
	ctx       context.Context
	timings   prometheus.Observer
	compiling lanes
	// parsing limits the large plans being read at once.
	parsing slots

	mu    sync.Mutex
	shelf map[digest]weak.Pointer[sharedPlan]
}

type digest [sha256.Size]byte

// sharedPlan is a plan as its runs share it. Only text may be read before ready is closed.
type sharedPlan struct {
	// text is the plan as the journal stores it.
	text     []byte
	ready    chan struct{}
	compiled *compile.Compiled
	roles    roles
	// labelings counts those at the outset, or is zero if they are too many.
	labelings func() uint64
	err       error
}

// roles finds a plan's events by name.
type roles map[plans.EventName]*plans.Event

func rolesOf(plan *plans.Plan) roles {
	byName := make(roles, len(plan.Events))
	for i := range plan.Events {
		byName[plan.Events[i].Name] = &plan.Events[i]
	}
	return byName
}

func newLibrary(ctx context.Context, timings prometheus.Observer) *library {
	return &library{ctx: ctx, timings: timings, compiling: newLanes(), parsing: make(slots, 1), shelf: map[digest]weak.Pointer[sharedPlan]{}}
}

// canonical turns a plan file into the text that the journal stores, so that a
// run starts from exactly what it would resume from.
func (l *library) canonical(ctx context.Context, file []byte) ([]byte, error) {
	l.mu.Lock()
	known := l.shelf[sha256.Sum256(file)].Value()
	l.mu.Unlock()
	if known != nil {
		return known.text, nil
	}
	plan, err := l.parse(ctx, file)
	if err != nil {
		return nil, err
	}
	return json.Marshal(plan)
}

func (l *library) parse(ctx context.Context, text []byte) (plan *plans.Plan, err error) {
	const small = 64 << 10
	read := func() (err error) {
		plan, err = plans.ParseCompact("plan", text)
		return err
	}
	if len(text) <= small {
		err = read()
	} else {
		err = l.parsing.occupy(ctx, read)
	}
	return plan, err
}

// compiled returns the plan of a canonical text, compiled within limit.
func (l *library) compiled(ctx context.Context, text []byte, limit time.Duration) (*sharedPlan, error) {
	key := sha256.Sum256(text)
	l.mu.Lock()
	shared := l.shelf[key].Value()
	if shared == nil {
		shared = &sharedPlan{text: text, ready: make(chan struct{})}
		entry := weak.Make(shared)
		l.shelf[key] = entry
		runtime.AddCleanup(shared, func(key digest) { l.forget(key, entry) }, key)
		go l.compile(shared, key, limit)
	}
	l.mu.Unlock()
	select {
	case <-shared.ready:
		return shared, shared.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *library) compile(shared *sharedPlan, key digest, limit time.Duration) {
	defer close(shared.ready)
	shared.err = guard(func() error {
		plan, err := l.parse(l.ctx, shared.text)
		if err != nil {
			return err
		}
		shared.roles = rolesOf(plan)
		return l.compiling.search(l.ctx, limit, func(ctx context.Context) (err error) {
			began := time.Now()
			shared.compiled, err = compile.Compile(ctx, plan, compile.Options{Budget: compile.QuickBudget, Workers: 1})
			if ctx.Err() == nil {
				l.timings.Observe(time.Since(began).Seconds())
			}
			return err
		})
	})
	shared.labelings = sync.OnceValue(labelingsOf(shared.compiled))
	if errors.Is(shared.err, context.DeadlineExceeded) {
		shared.err = refuse(client.ErrUndecided, "no schedule of the plan was found or ruled out in %v (--compile-timeout)", limit)
	}
	if shared.err != nil {
		// The client's queued retries get this answer too, rather than a compile each.
		time.AfterFunc(5*time.Second, func() { l.forget(key, weak.Make(shared)) })
	}
}

func labelingsOf(compiled *compile.Compiled) func() uint64 {
	return func() uint64 {
		ctx, cancel := context.WithTimeout(context.Background(), trial)
		defer cancel()
		answer, err := dispatch.Begin(compiled).Ask(ctx, dispatch.Question{Labelings: true, Budget: adviceBudget})
		if err != nil || answer.Labelings == nil || !answer.Labelings.Complete {
			return 0
		}
		return answer.Labelings.Sum
	}
}

func (l *library) forget(key digest, entry weak.Pointer[sharedPlan]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shelf[key] == entry {
		delete(l.shelf, key)
	}
}
