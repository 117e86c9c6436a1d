package compile

import (
	"context"
	"errors"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

func TestOnlyAFileThatWasSplitOtherwiseIsCompiledAgain(t *testing.T) {
	for file, want := range map[string]int{string(golden(t)): 0, string(edited(t, func(s *storedPlan) { s.Shape = 1 })): 1} {
		calls := 0
		c, err := LoadContext(t.Context(), []byte(file), func(*plans.Plan) Options {
			calls++
			return Options{Budget: VerdictOnly}
		})
		if err != nil || calls != want || !c.Feasible() || c.Summary().Complete != (want == 0) {
			t.Errorf("compiled %d times, want %d, with the given budget: %v", calls, want, err)
		}
	}
}

func TestAContextEndsTheCompileOfAnOutdatedFile(t *testing.T) {
	hard := testbed.Must(testbed.Pigeonholes(t, 30).MarshalJSON())(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c, err := LoadContext(ctx, edited(t, func(s *storedPlan) { s.Plan = hard }), func(*plans.Plan) Options {
		cancel()
		return Options{KeepUndecided: true}
	})
	// A verdict that takes no search may still come.
	if err == nil && c.Undecided() || err != nil && (!errors.Is(err, context.Canceled) || errors.Is(err, ErrDamaged)) {
		t.Errorf("got %v, want a verdict or the context's error", err)
	}
}
