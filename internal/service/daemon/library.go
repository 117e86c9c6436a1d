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
	"github.com/dispatcher/dispatcher/plans"
)

// smallFile is the size up to which a plan or a compiled file is read in no time.
const smallFile = 64 << 10

// library compiles or loads each plan once for all its runs, and forgets it with the last of them.
type library struct {
	ctx       context.Context
	timings   prometheus.Observer
	compiling lanes
	// loading is apart, so that a compiled file never waits behind a hard plan.
	loading lanes
	// costly is the time from which a compile is worth its room in the journal.
	costly time.Duration
	// parsing limits the large plans being read at once.
	parsing slots

	mu    sync.Mutex
	shelf map[edition]weak.Pointer[sharedPlan]
}

// edition is a plan's text and the way in which it is compiled, or else a compiled file.
type edition struct {
	digest         [sha256.Size]byte
	forced, loaded bool
}

// sharedPlan is a plan as its runs share it. Nothing may be read before ready is
// closed, but for the text of an edition that is not loaded.
type sharedPlan struct {
	// text is the plan as the journal stores it.
	text []byte
	// file is the compiled file that is journalled with it, or nil if compiling is cheap.
	file []byte
	// loaded is set if the plan came as a compiled file.
	loaded   bool
	ready    chan struct{}
	compiled *compile.Compiled
	roles    roles
	// took is how long it took to read and compile.
	took time.Duration
	err  error
}

func newLibrary(ctx context.Context, timings prometheus.Observer, costly time.Duration) *library {
	return &library{
		ctx: ctx, timings: timings, compiling: newLanes(), loading: newLanes(), costly: costly,
		parsing: make(slots, 1), shelf: map[edition]weak.Pointer[sharedPlan]{},
	}
}

// canonical turns a plan file into the text that the journal stores, so that a
// run starts from exactly what it would resume from.
func (l *library) canonical(ctx context.Context, file []byte) ([]byte, error) {
	digest := sha256.Sum256(file)
	l.mu.Lock()
	known := cmp.Or(l.shelf[edition{digest: digest}].Value(), l.shelf[edition{digest: digest, forced: true}].Value())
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
	read := func() (err error) {
		plan, err = plans.ParseCompact("plan", text)
		return err
	}
	if len(text) <= smallFile {
		err = read()
	} else {
		err = l.parsing.occupy(ctx, read)
	}
	return plan, err
}

// compiled returns the plan of a canonical text, whatever its verdict. Unless it is
// forced, the search is refused after limit.
func (l *library) compiled(ctx context.Context, text []byte, forced bool, limit time.Duration) (*sharedPlan, error) {
	if forced {
		// Only steps end this search, so that any daemon comes to the same routes.
		limit = math.MaxInt64
	}
	key := edition{digest: sha256.Sum256(text), forced: forced}
	return l.share(ctx, key, &sharedPlan{text: text}, func(shared *sharedPlan) error { return l.compile(shared, forced, limit) })
}

// share returns the plan on the shelf. If there is none, it puts blank there and has it filled.
func (l *library) share(ctx context.Context, key edition, blank *sharedPlan, fill func(*sharedPlan) error) (*sharedPlan, error) {
	l.mu.Lock()
	shared := l.shelf[key].Value()
	if shared == nil {
		shared, blank.ready = blank, make(chan struct{})
		entry := weak.Make(shared)
		l.shelf[key] = entry
		runtime.AddCleanup(shared, func(key edition) { l.forget(key, entry) }, key)
		go l.prepare(shared, key, fill)
	}
	l.mu.Unlock()
	select {
	case <-shared.ready:
		return shared, shared.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *library) prepare(shared *sharedPlan, key edition, fill func(*sharedPlan) error) {
	defer close(shared.ready)
	began := time.Now()
	shared.err = guard(func() error { return fill(shared) })
	shared.took = time.Since(began)
	if shared.err != nil {
		// The client's queued retries get this answer too, rather than a compile each.
		time.AfterFunc(5*time.Second, func() { l.forget(key, weak.Make(shared)) })
	}
}

func (l *library) compile(shared *sharedPlan, forced bool, limit time.Duration) error {
	plan, err := l.parse(l.ctx, shared.text)
	if err != nil {
		return err
	}
	shared.roles = rolesOf(plan)
	var took time.Duration
	err = l.compiling.search(l.ctx, limit, func(ctx context.Context) (err error) {
		began := time.Now()
		shared.compiled, err = compile.Compile(ctx, plan, compileOptions(plan, forced))
		switch took = time.Since(began); {
		case ctx.Err() == nil:
			l.timings.Observe(took.Seconds())
		case err == nil && (forced || shared.compiled.Undecided()):
			// What the clock cut short would come out otherwise on resuming.
			err = ctx.Err()
		}
		return err
	})
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return refuse(client.ErrUndecided, "no schedule of the plan was found or ruled out in %v (--compile-timeout)", limit)
	case err != nil || took < l.costly:
		return err
	}
	return shared.keepFile()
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

func (l *library) forget(key edition, entry weak.Pointer[sharedPlan]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shelf[key] == entry {
		delete(l.shelf, key)
	}
}
