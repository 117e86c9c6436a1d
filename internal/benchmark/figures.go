package main

import (
	"math"
	"runtime"
	"slices"
	"time"
)

// durations is a sample of times.
type durations []time.Duration

func (d durations) total() (sum time.Duration) {
	for _, one := range d {
		sum += one
	}
	return sum
}

func (d durations) mean() time.Duration { return d.total() / time.Duration(len(d)) }

// quantile takes the nearest rank: 1 is the worst.
func (d durations) quantile(q float64) time.Duration {
	return slices.Sorted(slices.Values(d))[int(math.Ceil(q*float64(len(d))))-1]
}

// spread gives the cells under spreadHeadings.
func (d durations) spread() []string {
	return []string{span(d.mean()), span(d.quantile(0.5)), span(d.quantile(0.99)), span(d.quantile(1))}
}

func spreadHeadings(who string) []string { return []string{who + " mean", "p50", "p99", "worst"} }

// ratios holds, plan by plan, how many times better the engine did.
type ratios []float64

func (r ratios) geometricMean() float64 {
	sum := 0.0
	for _, ratio := range r {
		sum += math.Log(ratio)
	}
	return math.Exp(sum / float64(len(r)))
}

// losses counts the plans on which the baseline was better.
func (r ratios) losses() int {
	return len(slices.DeleteFunc(slices.Clone(r), func(ratio float64) bool { return ratio >= 1 }))
}

func ratio[N ~int | ~int64 | ~uint64](theirs, ours N) float64 { return float64(theirs) / float64(ours) }

// repeat runs work once, and again while little time has passed.
func repeat(work func() error) error {
	const enough = 100 * time.Millisecond
	runtime.GC()
	for began := time.Now(); ; {
		if err := work(); err != nil || time.Since(began) > enough {
			return err
		}
	}
}

// meanTime repeats work and returns the mean of its times.
func meanTime(work func() error) (time.Duration, error) {
	var times durations
	err := repeat(func() error {
		began := time.Now()
		defer func() { times = append(times, time.Since(began)) }()
		return work()
	})
	return times.mean(), err
}

// liveHeap is the size of what is reachable.
func liveHeap() int {
	// Pools are emptied over two collections.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
