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

// planCache compiles or loads each plan once for all its runs, and forgets it with the last of them.
type planCache struct {
	ctx       context.Context
	timings   prometheus.Observer
	compiling searchPool
	// loading is a separate pool, so that a compiled file never waits behind a hard plan.
	loading searchPool
	// A compile that takes costly or longer is worth its room in the journal.
	costly time.Duration
	// parsing limits the large plans being read at once.
	parsing semaphore

	mu      sync.Mutex
	entries map[planKey]weak.Pointer[sharedPlan]
}

// planKey identifies a plan's text or a compiled file, and how it is compiled.
type planKey struct {
	digest         [sha256.Size]byte
	forced, loaded bool
}

// sharedPlan is a plan as its runs share it. Nothing may be read before ready is closed, except the
// text of one that was not loaded from a compiled file.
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

func newPlanCache(ctx context.Context, timings prometheus.Observer, costly time.Duration) *planCache {
	return &planCache{
		ctx: ctx, timings: timings, compiling: newSearchPool(), loading: newSearchPool(), costly: costly,
		parsing: make(semaphore, 1), entries: map[planKey]weak.Pointer[sharedPlan]{},
	}
}

// canonical turns a plan file into the text that the journal stores, so that a
// run starts from exactly what it would resume from.
func (c *planCache) canonical(ctx context.Context, file []byte) ([]byte, error) {
	digest := sha256.Sum256(file)
	c.mu.Lock()
	known := cmp.Or(c.entries[planKey{digest: digest}].Value(), c.entries[planKey{digest: digest, forced: true}].Value())
	c.mu.Unlock()
	if known != nil {
		return known.text, nil
	}
	plan, err := c.parse(ctx, file)
	if err != nil {
		return nil, err
	}
	return json.Marshal(plan)
}

func (c *planCache) parse(ctx context.Context, text []byte) (plan *plans.Plan, err error) {
	read := func() (err error) {
		plan, err = plans.ParseSparse("plan", text)
		return err
	}
	if len(text) <= smallFile {
		err = read()
	} else {
		err = c.parsing.do(ctx, read)
	}
	return plan, err
}

// compiled returns the plan of a canonical text, whatever its verdict. Unless it is
// forced, the search is refused after limit.
func (c *planCache) compiled(ctx context.Context, text []byte, forced bool, limit time.Duration) (*sharedPlan, error) {
	if forced {
		// Only its budget of steps ends this search, so that every daemon finds the same routes.
		limit = math.MaxInt64
	}
	key := planKey{digest: sha256.Sum256(text), forced: forced}
	return c.getOrFill(ctx, key, &sharedPlan{text: text}, func(shared *sharedPlan) error { return c.compile(shared, forced, limit) })
}

// getOrFill returns the cached plan. If there is none, it caches blank and fills that in the background.
func (c *planCache) getOrFill(ctx context.Context, key planKey, blank *sharedPlan, fill func(*sharedPlan) error) (*sharedPlan, error) {
	c.mu.Lock()
	shared := c.entries[key].Value()
	if shared == nil {
		shared = blank
		blank.ready = make(chan struct{})
		entry := weak.Make(shared)
		c.entries[key] = entry
		runtime.AddCleanup(shared, func(key planKey) { c.forget(key, entry) }, key)
		go c.fill(shared, key, fill)
	}
	c.mu.Unlock()
	select {
	case <-shared.ready:
		return shared, shared.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *planCache) fill(shared *sharedPlan, key planKey, fill func(*sharedPlan) error) {
	defer close(shared.ready)
	began := time.Now()
	shared.err = catchPanic(func() error { return fill(shared) })
	shared.took = time.Since(began)
	if shared.err != nil {
		// The client's queued retries get this answer too, rather than a compile each.
		time.AfterFunc(5*time.Second, func() { c.forget(key, weak.Make(shared)) })
	}
}

func (c *planCache) compile(shared *sharedPlan, forced bool, limit time.Duration) error {
	plan, err := c.parse(c.ctx, shared.text)
	if err != nil {
		return err
	}
	shared.roles = rolesOf(plan)
	var worthKeeping bool
	err = c.compiling.search(c.ctx, limit, func(ctx context.Context) (err error) {
		began := time.Now()
		shared.compiled, err = compile.Compile(ctx, plan, CompileOptions(plan, forced))
		took := time.Since(began)
		// Records depend on the labelings, and a list that the clock has cut short cannot be made again.
		worthKeeping = took >= c.costly || ctx.Err() != nil
		switch {
		case ctx.Err() == nil:
			c.timings.Observe(took.Seconds())
		case err == nil && (forced || shared.compiled.Undecided()):
			// A result that depends on the clock could not be reproduced when the run is resumed.
			err = ctx.Err()
		}
		return err
	})
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return refuse(client.ErrUndecided, "no schedule of the plan was found or ruled out in %v (--compile-timeout)", limit)
	case err != nil || !worthKeeping:
		return err
	}
	shared.file, err = shared.compiled.MarshalBinary()
	return err
}

// CompileOptions are those for a plan that is about to run. A replay must use them to decide as a daemon does. They
// keep the best routes of a plan with no verdict, for a forced run to drive and for a refusal to show.
func CompileOptions(plan *plans.Plan, forced bool) compile.Options {
	return compile.Options{Budget: compile.QuickBudget, Workers: 1, KeepUndecided: true, VerdictBudget: verdictBudget(plan, forced)}
}

// verdictBudget keeps a forced run from waiting long for its verdict. Zero is no limit of its own.
func verdictBudget(plan *plans.Plan, forced bool) compile.Budget {
	const fullShares = 4
	hasChoice := func(c plans.Constraint) bool { return c.Resource != nil || len(c.Any) > 1 && c.Truck == "" }
	switch {
	case !forced:
	case len(plan.Tours) == 0:
		return compile.DefaultBudget
	case slices.ContainsFunc(plan.Constraints, hasChoice):
		// Tours have a limit of their own, but choices beside them have none.
		return compile.TourBudget * fullShares / compile.Budget(max(fullShares, len(plan.Tours)))
	}
	return 0
}

func (c *planCache) forget(key planKey, entry weak.Pointer[sharedPlan]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries[key] == entry {
		delete(c.entries, key)
	}
}

// leastLoadLimit is allowed for checking a compiled file, however short the compile timeout.
const leastLoadLimit = 30 * time.Second

// loaded returns the plan of a compiled file, whatever its verdict. limit and forced
// matter if the file is so old that its plan must be compiled again.
func (c *planCache) loaded(ctx context.Context, file []byte, forced bool, limit time.Duration) (*sharedPlan, error) {
	key := planKey{digest: sha256.Sum256(file), forced: forced, loaded: true}
	return c.getOrFill(ctx, key, &sharedPlan{file: file, loaded: true}, func(shared *sharedPlan) error {
		return c.load(shared, forced, max(limit, leastLoadLimit))
	})
}

func (c *planCache) load(shared *sharedPlan, forced bool, limit time.Duration) error {
	search := c.loading.search
	if len(shared.file) > smallFile {
		// Reading cannot be interrupted, so a quick attempt would hold up the small files.
		search = c.loading.searchLong
	}
	var recompiling time.Time
	err := search(c.ctx, limit, func(ctx context.Context) (err error) {
		shared.compiled, err = compile.LoadSparse(ctx, shared.file, func(plan *plans.Plan) compile.Options {
			recompiling = time.Now()
			return CompileOptions(plan, forced)
		})
		return err
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return refuse(client.ErrUndecided, "the compiled file could not be checked in %v (--compile-timeout); if another release wrote it, compile the plan again", limit)
	} else if err != nil {
		return err
	}
	if !recompiling.IsZero() {
		c.timings.Observe(time.Since(recompiling).Seconds())
		// Journalled as it came, the file would be compiled again at each takeover.
		shared.file, err = shared.compiled.MarshalBinary()
		if err != nil {
			return err
		}
	}
	plan := shared.compiled.Catalog().Compact()
	shared.roles = rolesOf(plan)
	shared.text, err = json.Marshal(plan)
	return err
}
