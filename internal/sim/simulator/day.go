// Package simulator drives trucks whose drives and services take random times
// through the dispatcher: on a simulated clock, or as clients of a daemon.
package simulator

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// MaxNoise is the largest noise. At 2, one drive in twenty takes 27 times as long as planned.
const MaxNoise = 2

// Day is how long things really take in one run. It depends on the names of
// events and on nothing that the dispatcher decides, so that policies and
// orders of stops can be compared on the same day.
type Day struct {
	// Noise is the standard deviation of the logarithm of actual over nominal time.
	Noise float64
	Seed  uint64
	// Run tells the days of one seed apart.
	Run int
	// Delays adds time to what leads to some events.
	Delays map[plans.EventName]plans.Time
	// Failures is the chance that a stop fails.
	Failures float64
	// Changes are in the order of their times.
	Changes []Change
}

// Takes returns how long the drive or service that leads to an event really takes.
func (d Day) Takes(event plans.EventName, nominal plans.Time) plans.Time {
	factor := math.Exp(d.Noise * d.random(string(event)).NormFloat64())
	return plans.Time(min(math.Round(float64(nominal)*factor), float64(plans.MaxTime))) + d.Delays[event]
}

// outcome returns what a truck says with its report of an event.
func (d Day) outcome(plan *plans.Plan, event plans.EventName) plans.Outcome {
	if d.Failures == 0 || d.random("outcome of "+string(event)).Float64() >= d.Failures {
		return ""
	}
	for i := range plan.Tours {
		if slices.ContainsFunc(plan.Tours[i].Stops, func(s plans.Stop) bool { return !s.IsBreak() && s.Name.Done() == event }) {
			return plans.Failed
		}
	}
	return ""
}

// random returns the day's draws for one subject.
func (d Day) random(subject string) *rand.Rand {
	name := fnv.New64a()
	name.Write([]byte(subject))
	// Seeding twice keeps neighbouring seeds and runs from giving related draws.
	source := rand.NewPCG(d.Seed, uint64(d.Run))
	source.Seed(source.Uint64(), source.Uint64()^name.Sum64())
	return rand.New(source)
}
