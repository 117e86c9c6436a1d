package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"math"
	"runtime"
	"slices"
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
	shelf map[edition]weak.Pointer[sharedPlan]
}

// edition is a plan's text and the way in which it is compiled.
type edition struct {
	digest [sha256.Size]byte
	forced bool
}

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

func newLibrary(ctx context.Context, timings prometheus.Observer) *library {
	return &library{ctx: ctx, timings: timings, compiling: newLanes(), parsing: make(slots, 1), shelf: map[edition]weak.Pointer[sharedPlan]{}}
}

// canonical turns a plan file into the text that the journal stores, so that a
// run starts from exactly what it would resume from.
func (l *library) canonical(ctx context.Context, file []byte) ([]byte, error) {
	digest := sha256.Sum256(file)
	l.mu.Lock()
	known := cmp.Or(l.shelf[edition{digest, false}].Value(), l.shelf[edition{digest, true}].Value())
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

// compiled returns the plan of a canonical text, whatever its verdict. Unless it is
// forced, the search is refused after limit.
func (l *library) compiled(ctx context.Context, text []byte, forced bool, limit time.Duration) (*sharedPlan, error) {
	key := edition{sha256.Sum256(text), forced}
	if forced {
		// Only steps end this search, so that any daemon comes to the same routes.
		limit = math.MaxInt64
	}
	l.mu.Lock()
	shared := l.shelf[key].Value()
	if shared == nil {
		shared = &sharedPlan{text: text, ready: make(chan struct{})}
		entry := weak.Make(shared)
		l.shelf[key] = entry
		runtime.AddCleanup(shared, func(key edition) { l.forget(key, entry) }, key)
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

func (l *library) compile(shared *sharedPlan, key edition, limit time.Duration) {
	defer close(shared.ready)
	shared.err = guard(func() error {
		plan, err := l.parse(l.ctx, shared.text)
		if err != nil {
			return err
		}
		shared.roles = rolesOf(plan)
		return l.compiling.search(l.ctx, limit, func(ctx context.Context) (err error) {
			began := time.Now()
			shared.compiled, err = compile.Compile(ctx, plan, compileOptions(plan, key.forced))
			switch {
			case ctx.Err() == nil:
				l.timings.Observe(time.Since(began).Seconds())
			case err == nil && (key.forced || shared.compiled.Undecided()):
				// What the clock cut short would come out otherwise on resuming.
				err = ctx.Err()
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

// compileOptions keep the best routes of a plan with no verdict, for a forced run
// to drive and for a refusal to tell of.
func compileOptions(plan *plans.Plan, forced bool) compile.Options {
	return compile.Options{Budget: compile.QuickBudget, Workers: 1, KeepUndecided: true, VerdictBudget: VerdictBudget(plan, forced)}
}

// VerdictBudget keeps a forced run from waiting long for its verdict. Zero is no limit of its own.
func VerdictBudget(plan *plans.Plan, forced bool) compile.Budget {
	const fullShares = 4
	switch hasChoice := func(c plans.Constraint) bool { return c.Resource != nil || len(c.Any) > 1 && c.Truck == "" }; {
	case !forced:
	case len(plan.Tours) == 0:
		return compile.DefaultBudget
	case slices.ContainsFunc(plan.Constraints, hasChoice):
		// Tours have a limit of their own, but choices beside them have none.
		return compile.TourBudget * fullShares / compile.Budget(max(fullShares, len(plan.Tours)))
	}
	return 0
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

func (l *library) forget(key edition, entry weak.Pointer[sharedPlan]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shelf[key] == entry {
		delete(l.shelf, key)
	}
}
