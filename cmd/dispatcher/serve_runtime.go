package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// tuneRuntime suits Go's scheduler and collector to a daemon, unless the environment does.
func tuneRuntime(ctx context.Context) {
	// Go lets a goroutine keep its place for 10 ms. With places to spare, a step need not
	// wait for a search, and the kernel, which knows their priorities, picks between them.
	const sparePlaces = 2
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + sparePlaces)
	}
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		go paceCollector(ctx)
	}
}

// paceCollector lets a small heap grow by leastGrowth between collections, and a large
// one by a third, where Go would double either.
func paceCollector(ctx context.Context) {
	const leastGrowth, leastPercent, mostPercent = 384 << 20, 33, 200
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for percent := 100; ; {
		metrics.Read(live)
		// Setting it stops the world for a moment, so small changes are left out.
		if want := int(min(max(100*leastGrowth/max(live[0].Value.Uint64(), 1), leastPercent), mostPercent)); 10*max(want-percent, percent-want) > percent {
			percent = want
			debug.SetGCPercent(percent)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
