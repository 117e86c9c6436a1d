//go:build unix

package systemtest

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	loadRuns     = flag.Int("runs", 10_000, "live runs in BenchmarkLoad")
	loadStops    = flag.Int("stops", 20, "stops of each run in BenchmarkLoad, two events each")
	loadTours    = flag.Int("tours", 2, "how many of a hundred runs in BenchmarkLoad are tours")
	loadFiller   = flag.Int("filler", 0, "MiB of other runs that BenchmarkLoad puts between the steps")
	loadRate     = flag.Int("rate", 2000, "reports a second in BenchmarkLoad")
	loadDuration = flag.Duration("duration", 30*time.Second, "how long BenchmarkLoad reports; 10m is the soak")
	loadRetain   = flag.Duration("retain", time.Minute, "how long the daemon of BenchmarkLoad keeps a finished run")
	loadProgram  = flag.String("program", "", "the dispatcher to measure (default: a fresh build)")
)

// rig is one daemon in its own process, with its embedded server syncing every write.
type rig struct {
	testbed.Addresses
	b *testing.B
	// restart kills the daemon and starts another on its data.
	restart func() testbed.Addresses
}

func startRig(b *testing.B, flags ...string) rig {
	program := *loadProgram
	if program == "" {
		program = buildDispatcher(b)
	}
	args := []string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", b.TempDir(), "--retain", loadRetain.String(), "--quiet"}
	args = append(args, flags...)
	process := testbed.Start(b, nil, program, args...)
	return rig{process.Serving(b), b, func() testbed.Addresses {
		process.Kill()
		process = testbed.Start(b, nil, program, args...)
		return process.Serving(b)
	}}
}

func (r rig) connect() *nats.Conn {
	conn := testbed.Must(nats.Connect(r.NATS))(r.b)
	r.b.Cleanup(conn.Close)
	return conn
}

// pace calls send at a rate for a time, whether or not answers keep up, and returns the rate that it kept.
func pace(duration time.Duration, perSecond float64, send func()) float64 {
	began, count := time.Now(), int(duration.Seconds()*perSecond)
	for i := range count {
		time.Sleep(time.Until(began.Add(time.Duration(float64(i) * float64(time.Second) / perSecond))))
		send()
	}
	return float64(count) / time.Since(began).Seconds()
}

func (r rig) consume(stream, subject string, handle func(subject string, body []byte)) {
	js := testbed.Must(jetstream.New(r.connect()))(r.b)
	consumer := testbed.Must(js.OrderedConsumer(r.b.Context(), stream, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{subject}, DeliverPolicy: jetstream.DeliverNewPolicy,
	}))(r.b)
	r.b.Cleanup(testbed.Must(consumer.Consume(func(msg jetstream.Msg) { handle(msg.Subject(), msg.Data()) }))(r.b).Stop)
}

// bare times JetStream appends and their delivery to a consumer, at a rate that adds no load to speak of.
func (r rig) bare(duration time.Duration) timings {
	const perSecond = 50
	conn, watch := r.connect(), newStopwatch()
	testbed.Must(testbed.Must(jetstream.New(conn))(r.b).CreateStream(r.b.Context(), jetstream.StreamConfig{Name: "BARE", Subjects: []string{"bare"}}))(r.b)
	r.consume("BARE", "bare", func(_ string, body []byte) { watch.stop(string(body)) })
	n := 0
	pace(duration, perSecond, func() {
		n++
		body := fmt.Sprintf("%0150d", n)
		watch.start(body)
		if err := conn.Publish("bare", []byte(body)); err != nil {
			r.b.Error(err)
		}
	})
	return watch.result(r.b)
}

// fill adds to the journal what other runs would in a day: large ones, which end at once.
func (r rig) fill(duration time.Duration, bytes int) {
	const each = 256 << 10
	c, random, n := client.New(r.connect()), rand.NewChaCha8([32]byte{}), 0
	pace(duration, float64(bytes/each)/duration.Seconds(), func() {
		plan, noise := &plans.Plan{Name: "filler"}, make([]byte, each*3/4/64)
		for i := range 64 {
			_, _ = random.Read(noise)
			plan.Events = append(plan.Events, plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Observed: true, Data: testbed.Must(json.Marshal(noise))(r.b)})
		}
		n++
		run := client.RunID(fmt.Sprint("filler", n))
		testbed.Must(c.Start(r.b.Context(), run, plan, client.StartOptions{}))(r.b)
		testbed.Must(c.Cancel(r.b.Context(), run))(r.b)
	})
}

// sample prints the daemon's state ten times, and returns the most memory that it had.
func (r rig) sample(duration time.Duration, orders *stopwatch) (peak float64) {
	const samples = 10
	js := testbed.Must(jetstream.New(r.connect()))(r.b)
	for i := range samples {
		time.Sleep(duration / samples)
		m, stored := testbed.Scrape(r.b, r.HTTP), testbed.Must(js.AccountInfo(r.b.Context()))(r.b).Store
		peak = max(peak, m["process_resident_memory_bytes"])
		fmt.Printf("%8v: %.0f live runs, %.0f MB resident, %.0f MB stored, %.0f s of CPU; orders: %v\n", duration/samples*time.Duration(i+1),
			m["dispatcher_runs"], m["process_resident_memory_bytes"]/1e6, float64(stored)/1e6, m["process_cpu_seconds_total"], orders.lap())
	}
	return peak
}

// timeRestart kills the daemon, and returns when another takes requests and when it serves every run.
func (r rig) timeRestart(runs int) (serving, ready time.Duration) {
	killed := time.Now()
	site := r.restart().HTTP
	serving = time.Since(killed)
	for status := 0; status != http.StatusOK && time.Since(killed) < 5*testbed.Patience; time.Sleep(20 * time.Millisecond) {
		status, _ = testbed.Get(r.b, site+"/readyz")
	}
	ready = time.Since(killed)
	if live := testbed.Scrape(r.b, site)["dispatcher_runs"]; int(live) != runs {
		r.b.Errorf("%.0f of %d runs are back", live, runs)
	}
	return serving, ready
}

// BenchmarkLoad measures once, whatever -benchtime says.
func BenchmarkLoad(b *testing.B) {
	r := startRig(b, "--max-runs", fmt.Sprint(2**loadRuns))
	f := r.startFleet()
	var peak float64
	var bare timings
	var beside sync.WaitGroup
	beside.Go(func() { peak = r.sample(*loadDuration, f.live) })
	beside.Go(func() { bare = r.bare(*loadDuration) })
	beside.Go(func() { r.fill(*loadDuration, *loadFiller<<20) })
	kept := f.drive(*loadDuration)
	beside.Wait()
	for _, row := range []struct {
		name, what string
		timings    timings
	}{
		{"live", "report to order, plain subscriber", f.live.result(b)},
		{"stored", "report to order, JetStream consumer", f.stored.result(b)},
		{"advice", "report to the truck's advice", f.advised.result(b)},
		{"bare", "bare append to JetStream consumer", bare},
	} {
		fmt.Printf("%-37s %v\n", row.what+":", row.timings)
		b.ReportMetric(row.timings.quantile(0.99).Seconds()*1e3, row.name+"-p99-ms")
	}
	m := testbed.Scrape(b, r.HTTP)
	for _, stage := range []string{"decision_latency", "journal_append", "publish", "advice"} {
		fmt.Printf("mean %s: %.2f ms\n", stage, 1e3*m["dispatcher_"+stage+"_seconds_sum"]/m["dispatcher_"+stage+"_seconds_count"])
	}
	serving, ready := r.timeRestart(int(m["dispatcher_runs"]))
	b.ReportMetric(serving.Seconds(), "serving-s")
	b.ReportMetric(ready.Seconds(), "restart-s")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(f.retries.Load()), "retries")
	b.ReportMetric(kept, "reports/s")
	b.ReportMetric(peak/1e6, "peak-MB")
}
