// Package peers asks other solvers for a plan's verdict, and times them. Each
// gets one thread, the plan in the form that suits it, and small constants.
package peers

import (
	"errors"
	"time"
)

// ErrMissing is wrapped by the error for a solver that is not installed.
var ErrMissing = errors.New("not installed")

// Verdict is a solver's answer.
type Verdict struct {
	Feasible bool
	// Capped is set if the limit came first. Took is then a lower bound.
	Capped bool
	// Took is the processor time of solving, without start-up and reading.
	Took time.Duration
}

// beats prefers an answer to a cap, and then the shorter time.
func (v Verdict) beats(other Verdict) bool {
	if v.Capped != other.Capped {
		return other.Capped
	}
	return v.Took < other.Took
}

// bestOfSeveral repeats a short solve, whose first run also pays for cold code.
func bestOfSeveral(solve func() (Verdict, error)) (Verdict, error) {
	const repetitions, short = 3, time.Second
	best, err := solve()
	for i := 1; i < repetitions && err == nil && !best.Capped && best.Took < short; i++ {
		var again Verdict
		again, err = solve()
		if again.beats(best) {
			best = again
		}
	}
	return best, err
}
