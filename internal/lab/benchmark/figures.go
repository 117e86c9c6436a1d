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

// timing is how long a job took. If a cap cut it short, that is a lower bound.
type timing struct {
	took   time.Duration
	capped bool
}

func finished(took time.Duration) timing { return timing{took: took} }

func (t timing) String() string { return atLeast(t.capped, span(t.took)) }

// boundedFactor writes a ratio, and which way a cap leaves it open.
func boundedFactor(theirs, ours timing) string {
	figure := factor(ratio(theirs.took, ours.took))
	switch {
	case theirs.capped && ours.capped:
		return "not known"
	case ours.capped:
		return "≤ " + figure
	}
	return atLeast(theirs.capped, figure)
}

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

// repetitions holds the times of each repetition of some work.
type repetitions []durations

// mean is that of the repetition whose total is the median, or just above it.
func (r repetitions) mean() time.Duration {
	var means durations
	for _, times := range r {
		means = append(means, times.mean())
	}
	slices.Sort(means)
	return means[len(means)/2]
}

// all pools the times. Quantiles come from here, so that no slow repetition is hidden.
func (r repetitions) all() durations { return slices.Concat(r...) }

// firsts keeps only the first time of each repetition.
func (r repetitions) firsts() (firsts repetitions) {
	for _, times := range r {
		firsts = append(firsts, times[:1])
	}
	return firsts
}

// spread gives the cells under spreadHeadings.
func (r repetitions) spread() []string {
	all := r.all()
	return []string{span(r.mean()), span(all.quantile(0.5)), span(all.quantile(0.99)), span(all.quantile(1))}
}

func spreadHeadings(who string) []string { return []string{who + " mean", "p50", "p99", "worst"} }

// repeat runs work once, and again while little time has passed.
func repeat(work func() (durations, error)) (repetitions, error) {
	const enough = 100 * time.Millisecond
	runtime.GC()
	var all repetitions
	for began := time.Now(); len(all) == 0 || time.Since(began) < enough; {
		times, err := work()
		if err != nil {
			return nil, err
		}
		all = append(all, times)
	}
	return all, nil
}

// repeatWhole is repeat for work that is timed as a whole.
func repeatWhole(work func() error) (repetitions, error) {
	return repeat(func() (durations, error) {
		began := time.Now()
		err := work()
		return durations{time.Since(began)}, err
	})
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
