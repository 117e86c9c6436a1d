//go:build unix

package systemtest

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	vanCount = flag.Int("vans", 50, "vans in BenchmarkVans")
	vanSpeed = flag.Float64("speed", 120, "run time per real time in BenchmarkVans")
	vanLimit = flag.Duration("cancel-after", 10*time.Minute, "real time after which BenchmarkVans cancels a day that is not over")
)

const (
	vanStops   = 100
	vanService = 2 * plans.Minute
	vanRun     = "day"
)

// vanDay is a plan in which each van has its own matrix and a window of 90 minutes at
// each stop. drives holds the nominal drives, by van.
func vanDay(t testing.TB, vans int) (plan *plans.Plan, drives map[plans.Agent][][]plans.Time) {
	type object = map[string]any
	random, tours := rand.New(rand.NewPCG(1, 1)), []object{}
	drives = map[plans.Agent][][]plans.Time{}
	for van := range vans {
		truck, places, points := fmt.Sprint("van", van), []string{}, make([][2]float64, vanStops+1)
		for i := range points {
			angle := 2 * math.Pi * float64(i) / float64(len(points))
			points[i] = [2]float64{40*math.Cos(angle) + 2*random.Float64(), 40*math.Sin(angle) + 2*random.Float64()}
			places = append(places, fmt.Sprint("p", i))
		}
		times := make([][]plans.Time, len(points))
		for i, from := range points {
			for _, to := range points {
				times[i] = append(times[i], plans.Time(60*math.Hypot(from[0]-to[0], from[1]-to[1]))*plans.Second)
			}
		}
		stops, at := []object{}, plans.Time(0)
		for i := 1; i <= vanStops; i++ {
			at += times[i-1][i]
			window := []plans.Time{max(0, at-45*plans.Minute), at + 45*plans.Minute}
			stops = append(stops, object{"name": fmt.Sprint(truck, "-", i), "place": places[i], "service": vanService, "window": window})
			at += vanService
		}
		drives[plans.Agent(truck)] = times
		tours = append(tours, object{"truck": truck, "from": places[0], "stops": stops, "travel": object{"places": places, "times": times}})
	}
	text := testbed.Must(json.Marshal(object{"unit": "ms", "tours": tours}))(t)
	return testbed.Must(plans.ParseCompact("vans", text))(t), drives
}

// drivers carry out the orders of one run, and time the advice that follows each report.
type drivers struct {
	b      *testing.B
	client *client.Client
	drives map[plans.Agent][][]plans.Time
	random *rand.Rand
	// place is where each van was last sent.
	place map[plans.Agent]int
	// unadvised holds each van's report records that no advice has reflected yet.
	unadvised map[plans.Agent][]client.Record
	advised   *stopwatch
	counts    map[dispatch.RecordType]int
}

// takes returns the report that answers an order, and how long after it. One drive
// in 200 is held up for 40 minutes.
func (d *drivers) takes(order client.Record) (plans.EventName, plans.Time) {
	stop, step, _ := strings.Cut(string(order.Event), ".")
	noisy := func(t plans.Time) plans.Time { return plans.Time(float64(t) * math.Exp(0.2*d.random.NormFloat64())) }
	if step == "begin" {
		return plans.StopName(stop).Done(), noisy(vanService)
	}
	var data struct{ Place string }
	from, to := d.place[order.Agent], 0
	if err := json.Unmarshal(order.Data, &data); err != nil {
		d.b.Fatal(err)
	}
	testbed.Must(fmt.Sscanf(data.Place, "p%d", &to))(d.b)
	d.place[order.Agent] = to
	takes := noisy(d.drives[order.Agent][from][to])
	if d.random.IntN(200) == 0 {
		takes += 40 * plans.Minute
	}
	return plans.StopName(stop).Arrive(), takes
}

func (d *drivers) obey(order client.Record) {
	event, takes := d.takes(order)
	time.AfterFunc(time.Duration(float64(takes)*float64(time.Millisecond) / *vanSpeed), func() {
		d.advised.start(string(event))
		if _, err := d.client.Report(context.Background(), vanRun, order.Agent, client.Report{Event: event}); err != nil && !errors.Is(err, client.ErrFinished) {
			d.b.Error(err)
		}
	})
}

// drive reads records and advice in the order in which they were sent, until the run is over.
func (d *drivers) drive(messages <-chan *nats.Msg) {
	for last := dispatch.Seq(0); d.counts[dispatch.TypeDone] == 0; {
		var msg *nats.Msg
		select {
		case msg = <-messages:
		case <-time.After(testbed.Patience):
			d.b.Fatal("the run has stalled")
		}
		var heard struct {
			client.Record
			AsOf dispatch.Seq `json:"as_of"`
		}
		if err := json.Unmarshal(msg.Data, &heard); err != nil {
			d.b.Fatal(err)
		}
		switch van := heard.Agent; {
		case heard.Type == "":
			for len(d.unadvised[van]) > 0 && d.unadvised[van][0].Seq <= heard.AsOf {
				d.advised.stop(string(d.unadvised[van][0].Event))
				d.unadvised[van] = d.unadvised[van][1:]
			}
		case heard.Seq > last:
			last = heard.Seq
			if d.counts[heard.Type]++; heard.Type == dispatch.TypeFire {
				d.obey(heard.Record)
			} else if heard.Type == dispatch.TypeReport {
				d.unadvised[van] = append(d.unadvised[van], heard.Record)
			}
		}
	}
}

// every calls work at intervals until ctx ends, and times it.
func every(ctx context.Context, interval time.Duration, work func()) (sample timings) {
	for {
		select {
		case <-time.After(interval):
		case <-ctx.Done():
			return sample
		}
		began := time.Now()
		work()
		sample = append(sample, time.Since(began))
	}
}

// BenchmarkVans drives one whole day with the page open, whatever -benchtime says.
func BenchmarkVans(b *testing.B) {
	r := startRig(b, "--speed", fmt.Sprint(*vanSpeed))
	plan, drives := vanDay(b, *vanCount)
	conn, messages := r.connect(), make(chan *nats.Msg, 1<<16)
	testbed.Must(conn.ChanSubscribe("dispatch."+vanRun+".>", messages))(b)
	for van := range drives {
		testbed.Must(conn.ChanSubscribe("dispatcher.advice."+vanRun+"."+string(van), messages))(b)
	}
	d := drivers{
		b: b, client: client.New(r.connect()), drives: drives, random: rand.New(rand.NewPCG(2, 2)), place: map[plans.Agent]int{},
		unadvised: map[plans.Agent][]client.Record{}, advised: newStopwatch(), counts: map[dispatch.RecordType]int{},
	}
	var (
		watchers          sync.WaitGroup
		peak              float64
		pages, amendments timings
	)
	day, end := context.WithCancel(b.Context())
	defer end()
	watchers.Go(func() {
		every(day, 250*time.Millisecond, func() { peak = max(peak, testbed.Scrape(b, r.HTTP)["process_resident_memory_bytes"]) })
	})
	testbed.Must(d.client.Start(day, vanRun, plan, client.StartOptions{}))(b)
	watchers.Go(func() {
		pages = every(day, time.Second, func() {
			if status, _ := testbed.Get(b, r.HTTP+"/runs/"+vanRun); status != http.StatusOK {
				b.Errorf("the page has status %d", status)
			}
		})
	})
	watchers.Go(func() {
		const orders = 30
		morning, noon := context.WithCancel(day)
		defer noon()
		added := 0
		amendments = every(morning, time.Duration(float64(10*time.Minute) / *vanSpeed), func() {
			stop := plans.Stop{Name: plans.StopName(fmt.Sprint("extra", added)), Place: "p90", Service: vanService}
			change := plans.Amendment{AddStops: []plans.NewStop{{Truck: plan.Tours[added%*vanCount].Truck, Stop: stop}}, Force: true}
			if _, err := d.client.Amend(day, vanRun, client.AmendRequest{Amendment: change}); err != nil {
				b.Error(err)
			}
			if added++; added == orders {
				noon()
			}
		})
	})
	defer time.AfterFunc(*vanLimit, func() {
		if _, err := d.client.Cancel(day, vanRun); err != nil {
			b.Error(err)
		}
	}).Stop()
	d.drive(messages)
	end()
	watchers.Wait()

	etas, m := d.advised.timings, testbed.Scrape(b, r.HTTP)
	fmt.Printf("records: %v\nreport to ETAs: %v, p90 %v\namendment: %v\npage: %v\n", d.counts, etas, etas.quantile(0.9), amendments, pages)
	for _, stage := range []string{"propagation", "decision_latency", "journal_append", "publish", "truck_advice", "advice"} {
		fmt.Printf("mean %s: %.2f ms\n", stage, 1e3*m["dispatcher_"+stage+"_seconds_sum"]/m["dispatcher_"+stage+"_seconds_count"])
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(peak/1e6, "peak-MB")
	b.ReportMetric(m["process_cpu_seconds_total"], "cpu-s")
	b.ReportMetric(etas.quantile(0.99).Seconds()*1e3, "etas-p99-ms")
}
