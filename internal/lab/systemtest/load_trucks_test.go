//go:build unix

package systemtest

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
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

// stopwatch times messages from sender to receiver by key.
type stopwatch struct {
	mu      sync.Mutex
	sent    map[string]time.Time
	timings timings
	lapped  int
}

func newStopwatch() *stopwatch { return &stopwatch{sent: map[string]time.Time{}} }

func (s *stopwatch) start(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// One that is overtaken by the next has taken at least that long.
	if _, waiting := s.sent[key]; !waiting {
		s.sent[key] = time.Now()
	}
}

func (s *stopwatch) stop(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sent, ok := s.sent[key]; ok {
		s.timings = append(s.timings, time.Since(sent))
		delete(s.sent, key)
	}
}

// lap returns the timings since it was last called.
func (s *stopwatch) lap() timings {
	s.mu.Lock()
	defer s.mu.Unlock()
	lap := slices.Clone(s.timings[s.lapped:])
	s.lapped = len(s.timings)
	return lap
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

// tourDay is a tour whose stops may be served in any order. Each has two orders, and a report for each.
func tourDay(t testing.TB, stops int) *plans.Plan {
	places, list, times := []string{"depot"}, "", ""
	for stop := range stops {
		places = append(places, fmt.Sprint("s", stop))
		list += fmt.Sprintf("  - {name: s%d, service: 3m, window: [0, %dh]}\n", stop, 6+stop%4)
	}
	for from := range places {
		row := make([]string, len(places))
		for to := range row {
			row[to] = strconv.Itoa(120 * (max(from-to, to-from) + max(from%3-to%3, to%3-from%3)))
		}
		times += "[" + strings.Join(row, ", ") + "],"
	}
	const text = "tours:\n- truck: truck\n  from: depot\n  stops:\n%s  travel: {places: [%s], times: [%s]}"
	return testbed.Must(plans.ParseCompact("tour", fmt.Appendf(nil, text, list, strings.Join(places, ", "), times)))(t)
}

// fleet is the trucks of all runs. When a run ends, a new one takes its place.
type fleet struct {
	rig
	client *client.Client
	// days and tours hold a plan for each number of stops.
	days, tours     []*plans.Plan
	serial, retries atomic.Int64
	// waiting holds the orders that are not reported done, oldest first.
	waiting chan order
	// These time a report's order to a plain subscriber and to a JetStream consumer, and its advice.
	live, stored, advised *stopwatch
	// reported has, by run, the seq of the order that was last reported done.
	reported  sync.Map
	replacing errgroup.Group
}

type order struct {
	run, event string
	seq        int
	last       bool
}

// field reads one from JSON. The trucks share the daemon's processors, so they spare a parser.
func field(body []byte, key string) string {
	_, rest, _ := bytes.Cut(body, []byte(`"`+key+`":`))
	return string(bytes.Trim(rest[:max(0, bytes.IndexAny(rest, ",}"))], `"`))
}

func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// start begins a run, whose id says how many orders it has.
func (f *fleet) start(stops int) error {
	serial, plan := f.serial.Add(1), f.days[stops-1]
	if int(serial*37%100) < *loadTours {
		plan, stops = f.tours[(stops-1)/2], (stops+1)/2*2
	}
	_, err := f.client.Start(context.Background(), client.RunID(fmt.Sprint(stops, "-", serial)), plan, client.StartOptions{})
	return err
}

func (r rig) startFleet() *fleet {
	f := &fleet{
		rig: r, client: client.New(r.connect()), waiting: make(chan order, 2**loadRuns),
		live: newStopwatch(), stored: newStopwatch(), advised: newStopwatch(),
	}
	for stops := 1; stops <= *loadStops; stops++ {
		f.days, f.tours = append(f.days, truckDay(r.b, stops)), append(f.tours, tourDay(r.b, stops))
	}
	type progress struct{ seq, orders int }
	obeyed := map[string]progress{}
	testbed.Must(r.connect().Subscribe("dispatch.*.fire.truck", func(msg *nats.Msg) {
		o := order{run: field(msg.Data, "run"), event: field(msg.Data, "event"), seq: number(field(msg.Data, "seq"))}
		if so := obeyed[o.run]; o.seq > so.seq {
			obeyed[o.run], o.last = progress{o.seq, so.orders + 1}, strings.HasPrefix(o.run, strconv.Itoa(so.orders+1)+"-")
			f.live.stop(o.run)
			f.waiting <- o
		}
	}))(r.b)
	r.consume("DISPATCHER_RECORDS", "dispatch.*.fire.truck", func(_ string, body []byte) { f.stop(f.stored, body, "seq") })
	testbed.Must(r.connect().Subscribe("dispatcher.advice.*.truck", func(msg *nats.Msg) { f.stop(f.advised, msg.Data, "as_of") }))(r.b)
	// The first runs have every length, so that they do not all end together.
	var starts errgroup.Group
	starts.SetLimit(16)
	for i := range *loadRuns {
		stops := 1 + i%(*loadStops)
		if *loadFiller > 0 {
			stops = *loadStops // These are to last the day.
		}
		starts.Go(func() error { return f.start(stops) })
	}
	if err := starts.Wait(); err != nil {
		r.b.Fatal(err)
	}
	testbed.Eventually(r.b, "every run has its first advice", func() bool {
		time.Sleep(100 * time.Millisecond)
		return int(testbed.Scrape(r.b, r.HTTP)["dispatcher_advice_seconds_count"]) >= *loadRuns
	})
	return f
}

// stop stops a run's watch at a message that comes after its last report.
func (f *fleet) stop(watch *stopwatch, body []byte, key string) {
	run := field(body, "run")
	if seq, reported := f.reported.Load(run); reported && number(field(body, key)) > seq.(int) { //nolint:forcetypeassert // Nothing else is stored.
		watch.stop(run)
	}
}

var answers = strings.NewReplacer(".go", ".arrive", ".begin", ".done", "go", "done")

// drive reports at the load's rate, and returns the rate that it kept.
func (f *fleet) drive(duration time.Duration) float64 {
	conn := f.connect()
	inbox := nats.NewInbox()
	report := func(run, event string) {
		err := conn.PublishRequest("dispatcher.api.report."+run+".truck", inbox+"."+run+"."+event, []byte(`{"event":"`+event+`"}`))
		if err != nil && !f.b.Failed() {
			f.b.Error(err)
		}
	}
	testbed.Must(conn.Subscribe(inbox+".>", func(msg *nats.Msg) {
		switch code := client.Code(msg.Header.Get("Dispatcher-Error")); {
		case code == client.ErrUnavailable || code == client.ErrBusy:
			f.retries.Add(1)
			tokens := strings.SplitN(msg.Subject, ".", 4)
			time.AfterFunc(500*time.Millisecond, func() { report(tokens[2], tokens[3]) })
		case code != "" && !f.b.Failed():
			f.b.Errorf("a report is refused: %s", msg.Data)
		}
	}))(f.b)
	kept := pace(duration, float64(*loadRate), func() {
		o := f.nextOrder()
		if f.reported.Store(o.run, o.seq); o.last {
			f.replacing.Go(func() error { return f.start(*loadStops) })
			f.advised.stop(o.run) // Advice that has not come by now never will.
		} else {
			f.live.start(o.run)
			f.stored.start(o.run)
			f.advised.start(o.run)
		}
		report(o.run, answers.Replace(o.event))
	})
	if err := f.replacing.Wait(); err != nil {
		f.b.Fatal(err)
	}
	return kept
}

func (f *fleet) nextOrder() (o order) {
	if f.b.Failed() {
		f.b.FailNow()
	}
	if len(f.waiting) > 0 {
		return <-f.waiting
	}
	select {
	case o = <-f.waiting:
	case <-time.After(testbed.Patience):
		f.b.Fatal("no truck has an order")
	}
	return o
}
