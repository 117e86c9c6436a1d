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
	// Go preempts a goroutine only after 10 ms. With spare Ps a step need not wait for a search,
	// and the kernel, which knows their threads' priorities, picks between them.
	const spareProcs = 2
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareProcs)
	}
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		go paceCollector(ctx)
	}
}

// paceCollector starts a collection when a small heap has grown by leastGrowth, and a large one by a
// third. It keeps Go's own goal far beyond that. Near the goal any goroutine that allocates must
// assist the collector, which would stall the one that publishes all records.
func paceCollector(ctx context.Context) {
	const leastGrowth, goalFactor = 232 << 20, 4
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}}
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for percent := 100; ; {
		metrics.Read(heap)
		live, used := max(heap[0].Value.Uint64(), 16<<20), heap[1].Value.Uint64()
		growth := min(max(leastGrowth, live/3), 2*live)
		// Setting the goal stops the world for a moment, so changes of under a fifth are left out.
		if want := int(100 * goalFactor * growth / live); 5*max(want-percent, percent-want) > percent {
			percent = want
			debug.SetGCPercent(percent)
		}
		if used > live+growth {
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

// awaitCollector holds advice back during a collection, so that steps still find a free processor.
func awaitCollector() {
	collecting.RLock()
	defer collecting.RUnlock()
}
