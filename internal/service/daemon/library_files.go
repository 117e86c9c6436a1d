package daemon

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// leastLoadLimit is allowed for checking a compiled file, however short the compile timeout.
const leastLoadLimit = 30 * time.Second

// loaded returns the plan of a compiled file, whatever its verdict. limit and forced
// matter if the file is so old that its plan must be compiled again.
func (l *library) loaded(ctx context.Context, file []byte, forced bool, limit time.Duration) (*sharedPlan, error) {
	key := edition{digest: sha256.Sum256(file), forced: forced, loaded: true}
	return l.share(ctx, key, &sharedPlan{file: file, loaded: true}, func(shared *sharedPlan) error {
		return l.load(shared, forced, max(limit, leastLoadLimit))
	})
}

func (l *library) load(shared *sharedPlan, forced bool, limit time.Duration) error {
	search := l.loading.search
	if len(shared.file) > smallFile {
		// Reading cannot be interrupted, so a trial would hold up the quick lane.
		search = l.loading.searchLong
	}
	var recompiling time.Time
	err := search(l.ctx, limit, func(ctx context.Context) (err error) {
		shared.compiled, err = compile.LoadContext(ctx, shared.file, func(plan *plans.Plan) compile.Options {
			recompiling = time.Now()
			return compileOptions(plan, forced)
		})
		return err
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return refuse(client.ErrUndecided, "the compiled file could not be checked in %v (--compile-timeout); if another release wrote it, compile the plan again", limit)
	} else if err != nil {
		return err
	}
	if !recompiling.IsZero() {
		l.timings.Observe(time.Since(recompiling).Seconds())
		// Journalled as it came, the file would be compiled again at each takeover.
		if err := shared.keepFile(); err != nil {
			return err
		}
	}
	plan := shared.compiled.Catalog().Compact()
	shared.roles = rolesOf(plan)
	shared.text, err = json.Marshal(plan)
	return err
}

// keepFile has the plan's runs journal what the daemon has compiled.
func (p *sharedPlan) keepFile() (err error) {
	p.file, err = p.compiled.MarshalBinary()
	return err
}
