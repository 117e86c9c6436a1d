package main

import (
	"cmp"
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

// typical runs work once, and again while little time has passed. It returns
// the times of the repetition whose total is the median, or just above it.
func typical(work func() (durations, error)) (durations, error) {
	const enough = 100 * time.Millisecond
	runtime.GC()
	var all []durations
	for began := time.Now(); len(all) == 0 || time.Since(began) < enough; {
		times, err := work()
		if err != nil {
			return nil, err
		}
		all = append(all, times)
	}
	slices.SortFunc(all, func(a, b durations) int { return cmp.Compare(a.total(), b.total()) })
	return all[len(all)/2], nil
}

// typicalTime is typical for work that is timed as a whole.
func typicalTime(work func() error) (time.Duration, error) {
	times, err := typical(func() (durations, error) {
		began := time.Now()
		err := work()
		return durations{time.Since(began)}, err
	})
	return times.total(), err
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
