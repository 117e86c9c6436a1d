//go:build unix

package systemtest

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	loadRuns     = flag.Int("runs", 10_000, "live runs in BenchmarkLoad")
	loadStops    = flag.Int("stops", 20, "stops of each run in BenchmarkLoad, two events each")
	loadRate     = flag.Int("rate", 2000, "reports a second in BenchmarkLoad")
	loadDuration = flag.Duration("duration", 30*time.Second, "how long BenchmarkLoad reports; 10m is the soak")
	loadRetain   = flag.Duration("retain", time.Minute, "how long the daemon of BenchmarkLoad keeps a finished run")
	loadProgram  = flag.String("program", "", "the dispatcher to measure (default: a fresh build)")
)

// truckDay is a chain of stops, each with an order and a report, so that every
// report but the last is answered by an order. Every fourth has two windows.
func truckDay(t testing.TB, stops int) *plans.Plan {
	var events, constraints strings.Builder
	for stop := range stops {
		fmt.Fprintf(&events, "- {name: go%d, agent: truck, data: {stop: %[1]d}}\n- {name: done%[1]d, agent: truck, observed: true, after: {event: go%[1]d, min: 0, max: 10m}}\n", stop)
		fmt.Fprintf(&constraints, "- {from: go%d, to: done%[1]d, min: 0, max: 1h}\n", stop)
		if stop > 0 {
			fmt.Fprintf(&constraints, "- {from: done%d, to: go%d, min: 0}\n", stop-1, stop)
		}
		if stop%4 == 3 {
			fmt.Fprintf(&constraints, "- any: [{to: go%d, max: 4h}, {to: go%[1]d, min: 5h, max: 9h}]\n", stop)
		}
	}
	return testbed.Must(plans.Parse("day", fmt.Appendf(nil, "events:\n%sconstraints:\n%s", &events, &constraints)))(t)
}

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

// stopwatch times messages from sender to receiver by key.
type stopwatch struct {
	mu      sync.Mutex
	sent    map[string]time.Time
	timings timings
}

func newStopwatch() *stopwatch { return &stopwatch{sent: map[string]time.Time{}} }

func (s *stopwatch) start(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent[key] = time.Now()
}

func (s *stopwatch) stop(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sent, ok := s.sent[key]; ok {
		s.timings = append(s.timings, time.Since(sent))
		delete(s.sent, key)
	}
}

// result waits for every message to arrive.
func (s *stopwatch) result(t testing.TB) timings {
	defer func() {
		if t.Failed() {
			t.Logf("missing: %.200s", fmt.Sprint(len(s.sent), s.sent))
		}
	}()
	testbed.Eventually(t, "every message has arrived", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return len(s.sent) == 0
	})
	return s.timings
}

// pace calls send at the load's rate for a time, whether or not answers keep up.
func pace(duration time.Duration, send func()) (perSecond float64) {
	began, count := time.Now(), int(duration.Seconds()*float64(*loadRate))
	for i := range count {
		time.Sleep(time.Until(began.Add(time.Duration(i) * time.Second / time.Duration(*loadRate))))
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

// bare times one JetStream append and its delivery to a consumer.
func (r rig) bare(duration time.Duration) timings {
	conn, watch := r.connect(), newStopwatch()
	testbed.Must(testbed.Must(jetstream.New(conn))(r.b).CreateStream(r.b.Context(), jetstream.StreamConfig{Name: "BARE", Subjects: []string{"bare"}}))(r.b)
	r.consume("BARE", "bare", func(_ string, body []byte) { watch.stop(string(body)) })
	acks, n := testbed.Must(conn.Subscribe(nats.NewInbox(), func(*nats.Msg) {}))(r.b), 0
	pace(duration, func() {
		n++
		body := fmt.Sprintf("%0150d", n)
		watch.start(body)
		if err := conn.PublishRequest("bare", acks.Subject, []byte(body)); err != nil {
			r.b.Fatal(err)
		}
	})
	return watch.result(r.b)
}

// fleet is the trucks of all runs. When a run ends, a new one takes its place.
type fleet struct {
	rig
	client          *client.Client
	days            []*plans.Plan
	serial, retries atomic.Int64
	// waiting holds the orders that are not reported done, oldest first.
	waiting chan order
	// live times orders to a plain subscriber, and stored to a JetStream consumer.
	live, stored *stopwatch
	replacing    errgroup.Group
}

type order struct {
	Run   string `json:"run"`
	Event string `json:"event"`
	Seq   int    `json:"seq"`
}

func (f *fleet) read(body []byte) (o order) {
	if err := json.Unmarshal(body, &o); err != nil {
		f.b.Error(err)
	}
	return o
}

// start begins a run, whose id says how many stops it has.
func (f *fleet) start(stops int) error {
	_, err := f.client.Start(context.Background(), client.RunID(fmt.Sprint(stops, "-", f.serial.Add(1))), f.days[stops-1], client.StartOptions{})
	return err
}

func (r rig) startFleet() *fleet {
	f := &fleet{rig: r, client: client.New(r.connect()), waiting: make(chan order, 2**loadRuns), live: newStopwatch(), stored: newStopwatch()}
	for stops := 1; stops <= *loadStops; stops++ {
		f.days = append(f.days, truckDay(r.b, stops))
	}
	conn := r.connect()
	obeyed := map[string]int{}
	testbed.Must(conn.Subscribe("dispatch.*.fire.truck", func(msg *nats.Msg) {
		if o := f.read(msg.Data); o.Seq > obeyed[o.Run] {
			obeyed[o.Run] = o.Seq
			f.live.stop(o.Run + o.Event)
			f.waiting <- o
		}
	}))(r.b)
	r.consume("DISPATCHER_RECORDS", "dispatch.*.fire.truck", func(_ string, body []byte) {
		o := f.read(body)
		f.stored.stop(o.Run + o.Event)
	})
	// The first runs have every length, so that they do not all end together.
	var starts errgroup.Group
	starts.SetLimit(16)
	for i := range *loadRuns {
		starts.Go(func() error { return f.start(1 + i%(*loadStops)) })
	}
	if err := starts.Wait(); err != nil {
		r.b.Fatal(err)
	}
	return f
}

// drive reports at the load's rate, and returns the rate that it kept.
func (f *fleet) drive(duration time.Duration) float64 {
	conn := f.connect()
	inbox := nats.NewInbox()
	report := func(run, event string) {
		err := conn.PublishRequest("dispatcher.api.report."+run+".truck", inbox+"."+run+"."+event, fmt.Appendf(nil, `{"event":%q}`, event))
		if err != nil && !f.b.Failed() {
			f.b.Error(err)
		}
	}
	testbed.Must(conn.Subscribe(inbox+".*.*", func(msg *nats.Msg) {
		switch code := client.Code(msg.Header.Get("Dispatcher-Error")); {
		case code == client.ErrUnavailable || code == client.ErrBusy:
			f.retries.Add(1)
			tokens := strings.Split(msg.Subject, ".")
			time.AfterFunc(500*time.Millisecond, func() { report(tokens[2], tokens[3]) })
		case code != "" && !f.b.Failed():
			f.b.Errorf("a report is refused: %s", msg.Data)
		}
	}))(f.b)
	kept := pace(duration, func() {
		var o order
		select {
		case o = <-f.waiting:
		case <-time.After(testbed.Patience):
			f.b.Fatal("no truck has an order")
		}
		if f.b.Failed() {
			f.b.FailNow()
		}
		stop, _ := strconv.Atoi(strings.TrimPrefix(o.Event, "go"))
		if strings.HasPrefix(o.Run, fmt.Sprint(stop+1, "-")) {
			f.replacing.Go(func() error { return f.start(*loadStops) })
		} else {
			next := fmt.Sprint(o.Run, "go", stop+1)
			f.live.start(next)
			f.stored.start(next)
		}
		report(o.Run, fmt.Sprint("done", stop))
	})
	if err := f.replacing.Wait(); err != nil {
		f.b.Fatal(err)
	}
	return kept
}

// BenchmarkLoad measures once, whatever -benchtime says.
func BenchmarkLoad(b *testing.B) {
	r := startRig(b)
	bare := r.bare(min(*loadDuration, 10*time.Second))
	f := r.startFleet()

	var peak float64
	var sampling sync.WaitGroup
	sampling.Go(func() {
		const samples = 10
		for i := range samples {
			time.Sleep(*loadDuration / samples)
			m := testbed.Scrape(b, r.HTTP)
			peak = max(peak, m["process_resident_memory_bytes"])
			fmt.Printf("%8v: %.0f live runs, %.0f goroutines, %.0f MB resident, %.0f s of CPU\n", *loadDuration/samples*time.Duration(i+1),
				m["dispatcher_runs"], m["go_goroutines"], m["process_resident_memory_bytes"]/1e6, m["process_cpu_seconds_total"])
		}
	})
	kept := f.drive(*loadDuration)
	sampling.Wait()
	live, stored := f.live.result(b), f.stored.result(b)
	fmt.Printf("report to order, plain subscriber:   %v\n", live)
	fmt.Printf("report to order, JetStream consumer: %v\n", stored)
	fmt.Printf("bare append to JetStream consumer:   %v\n", bare)
	m := testbed.Scrape(b, r.HTTP)
	for _, stage := range []string{"decision_latency", "journal_append", "publish", "advice"} {
		fmt.Printf("mean %s: %.2f ms\n", stage, 1e3*m["dispatcher_"+stage+"_seconds_sum"]/m["dispatcher_"+stage+"_seconds_count"])
	}
	killed := time.Now()
	site := r.restart().HTTP
	for testbed.Scrape(b, site)["dispatcher_runs"] < float64(*loadRuns) && time.Since(killed) < 5*testbed.Patience {
		time.Sleep(100 * time.Millisecond)
	}
	b.ReportMetric(time.Since(killed).Seconds(), "restart-s")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(f.retries.Load()), "retries")
	b.ReportMetric(kept, "reports/s")
	b.ReportMetric(peak/1e6, "peak-MB")
	for name, sample := range map[string]timings{"live": live, "stored": stored, "bare": bare} {
		b.ReportMetric(sample.quantile(0.99).Seconds()*1e3, name+"-p99-ms")
	}
}
