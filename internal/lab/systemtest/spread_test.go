//go:build unix

package systemtest

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

// BenchmarkSpread has trucks report to the local cluster as fast as it answers, and shows
// which servers lead the appends. It measures once, whatever -benchtime says.
func BenchmarkSpread(b *testing.B) {
	for _, shards := range []int{1, 12} {
		for _, replicas := range []int{1, 3} {
			b.Run(fmt.Sprintf("shards=%d,replicas=%d", shards, replicas), func(b *testing.B) {
				c := startServers(b)
				c.flags = []string{"--shards", fmt.Sprint(shards), "--replicas", fmt.Sprint(replicas), "--speed", "1", "--log-level", "info"}
				c.startDaemons()
				c.awaitHealth()
				b.ReportMetric(c.reportFlatOut(10*time.Second), "reports/s")
				b.ReportMetric(100*c.busiestShare(), "%-on-busiest-server")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

func (c *cluster) reportFlatOut(duration time.Duration) (perSecond float64) {
	const trucks, stops = 100, 20
	daemon, plan, began := client.New(c.connect(c.operatorSeed)), truckDay(c.t, stops), time.Now()
	var reports atomic.Int64
	var all errgroup.Group
	for truck := range trucks {
		all.Go(func() (err error) {
			for n := 0; err == nil && time.Since(began) < duration; n++ {
				run := client.RunID(fmt.Sprint(truck, "-", n/stops))
				if n%stops == 0 {
					_, err = daemon.Start(c.t.Context(), run, plan, client.StartOptions{})
				}
				if err == nil {
					_, err = daemon.Report(c.t.Context(), run, "truck", client.Report{Event: plans.EventName(fmt.Sprint("done", n%stops))})
					reports.Add(1)
				}
			}
			return err
		})
	}
	succeed(c.t, all.Wait())
	return float64(reports.Load()) / time.Since(began).Seconds()
}

// busiestShare returns the largest share of all appends that one server has led.
func (c *cluster) busiestShare() (share float64) {
	led, total := map[string]float64{}, 0.0
	streams := testbed.Must(jetstream.New(c.connect(c.daemonSeed)))(c.t).ListStreams(c.t.Context())
	for info := range streams.Info() {
		if strings.HasPrefix(info.Config.Name, "DISPATCHER_LOG_") {
			led[info.Cluster.Leader] += float64(info.State.LastSeq)
			total += float64(info.State.LastSeq)
		}
	}
	succeed(c.t, streams.Err())
	for _, appends := range led {
		share = max(share, appends/total)
	}
	return share
}
