package daemon

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// TuneRuntime suits Go's scheduler and collector to a daemon, unless the environment does.
func TuneRuntime(ctx context.Context) {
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

// paceCollector collects when a small heap has grown by leastGrowth, and a large one by a
// third. Go's own goal is kept far beyond that: near it, whoever allocates is made to help
// the collector, and all orders would wait for the one goroutine that sends them.
func paceCollector(ctx context.Context) {
	const leastGrowth, goalFactor = 232 << 20, 4
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}}
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for percent := 100; ; {
		metrics.Read(heap)
		live, now := max(heap[0].Value.Uint64(), 16<<20), heap[1].Value.Uint64()
		growth := min(max(leastGrowth, live/3), 2*live)
		// Setting it stops the world for a moment, so small changes are left out.
		if want := int(100 * goalFactor * growth / live); 5*max(want-percent, percent-want) > percent {
			percent = want
			debug.SetGCPercent(percent)
		}
		if now > live+growth {
			collecting.Lock()
			runtime.GC()
			collecting.Unlock()
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// collecting is locked while the process collects its garbage, which takes a processor.
var collecting sync.RWMutex

// awaitCollector keeps advice from taking another meanwhile.
func awaitCollector() {
	collecting.RLock()
	defer collecting.RUnlock()
}
