//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

// metronome fires an event every 20 ms for ten seconds.
func metronome(t testing.TB) *plans.Plan {
	var events, constraints strings.Builder
	for beat := range 500 {
		fmt.Fprintf(&events, "- {name: beat%d, agent: ear}\n", beat)
		fmt.Fprintf(&constraints, "- {to: beat%d, min: %dms}\n", beat, 500+20*beat)
	}
	return testbed.Must(plans.Parse("metronome", fmt.Appendf(nil, "events:\n%sconstraints:\n%s", &events, &constraints)))(t)
}

// lateness times each firing from its due instant to a subscriber on this host.
func (r rig) lateness(run client.RunID) (late timings) {
	c := client.New(r.connect())
	testbed.Must(c.Start(r.b.Context(), run, metronome(r.b), client.StartOptions{}))(r.b)
	status := testbed.Must(c.Status(r.b.Context(), run))(r.b)
	for record, err := range c.Follow(r.b.Context(), run, "ear", 0) {
		if err != nil {
			r.b.Fatal(err)
		}
		if record.Type == dispatch.TypeFire {
			late = append(late, time.Since(status.Clock.Instant(plans.Time(500+20*len(late)))))
		}
	}
	return late
}

// BenchmarkLateness measures once, whatever -benchtime says.
func BenchmarkLateness(b *testing.B) {
	r := startRig(b)
	idle := r.lateness("idle")

	ctx, cancel := context.WithCancel(b.Context())
	var starts sync.WaitGroup
	for i := range 4 {
		c, plan := client.New(r.connect()), testbed.Pigeonholes(b, 30+i)
		starts.Go(func() {
			if _, err := c.Start(ctx, client.RunID(fmt.Sprint("hard", i)), plan, client.StartOptions{}); ctx.Err() == nil {
				b.Errorf("a compile ended too soon: %v", err)
			}
		})
	}
	busy := r.lateness("busy")
	cancel()
	starts.Wait()

	fmt.Printf("due time to subscriber, idle:                   %v\n", idle)
	fmt.Printf("due time to subscriber, four hard plans queued: %v\n", busy)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(idle.quantile(0.99).Seconds()*1e3, "idle-p99-ms")
	b.ReportMetric(busy.quantile(0.99).Seconds()*1e3, "compiling-p99-ms")
}
