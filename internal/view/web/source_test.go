package web_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

// source holds runs that a test can change while a page shows them.
type source struct {
	mu   sync.Mutex
	runs map[client.RunID]web.Detail
	err  error
}

func serve(t testing.TB, runs ...web.Detail) (*source, *httptest.Server) {
	s := &source{runs: map[client.RunID]web.Detail{}}
	for _, run := range runs {
		s.put(run)
	}
	server := httptest.NewServer(web.Handler(s, web.Options{}))
	t.Cleanup(server.Close)
	return s, server
}

func (s *source) put(run web.Detail) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs[run.Run] = run
}

func (s *source) failWith(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = err
}

func (s *source) Runs(context.Context) ([]client.Status, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var runs []client.Status
	for _, run := range s.runs {
		runs = append(runs, run.Status)
	}
	return runs, s.err
}

func (s *source) Run(_ context.Context, id client.RunID) (web.Detail, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	run, known := s.runs[id]
	if !known {
		return run, client.ErrNoRun
	}
	return run, s.err
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runUntil dispatches a plan up to now. The delayed events take the given times.
func runUntil(t testing.TB, id client.RunID, plan *plans.Plan, now plans.Time, delayed plans.Times) web.Detail {
	t.Helper()
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{Budget: compile.QuickBudget})
	check(t, err)
	machine, err := dispatch.New(compiled, dispatch.Options{WarnLead: 5 * plans.Minute})
	check(t, err)
	var lines []plans.ReportLine
	for _, event := range plan.Events {
		if takes, ok := delayed[event.Name]; ok {
			lines = append(lines, plans.ReportLine{Event: event.Name, Takes: &takes})
		}
	}
	world, err := replay.NewScript(machine, "", lines)
	check(t, err)

	d := web.Detail{Plan: plan, Status: client.Status{Run: id, PlanName: plan.Name, State: client.OnTrack, Starts: plan.Starts, Now: now}}
	for at, done := plans.Time(0), false; !done; {
		out, err := machine.Step(at, world.Take(at))
		check(t, err)
		for _, record := range out.Records {
			check(t, world.Observe(record))
			note(&d, record)
			for _, index := range record.Broken {
				d.Broken = append(d.Broken, dispatch.Cited{Index: index, Name: machine.Catalog().Title(index)})
			}
		}
		next := min(out.Wake, world.Next())
		at, done = min(next, now), out.Done || at == now && next > now
	}
	situation := machine.Situation()
	d.Answer, err = situation.Ask(t.Context(), dispatch.Question{Schedule: true, Labelings: true, Budget: compile.QuickBudget})
	check(t, err)
	d.Facts, d.Deadline, d.Events = situation.Facts(), d.Answer.Deadline, len(plan.Events)
	d.Happened = len(d.Facts)
	return d
}

func note(d *web.Detail, record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		return
	case dispatch.TypeViolation:
		d.State, d.Trouble = client.Violated, record.Message
	case dispatch.TypeDone:
		d.State, d.Trouble, d.Now = client.Met, "", record.At
	}
	d.Notices = append(d.Notices, record)
}

func example(t testing.TB, name string) *plans.Plan {
	t.Helper()
	plan, err := examples.Plan(name)
	check(t, err)
	return plan
}

// fleet makes a day that starts at 07:00, with a stop about every 40 minutes.
func fleet(t testing.TB, trucks, stops int) *plans.Plan {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	minutes := func(least, most int) plans.Time { return plans.Time(least+random.IntN(most-least+1)) * plans.Minute }
	plan := &plans.Plan{Name: "city deliveries", Unit: plans.Minute, Starts: time.Date(2026, 3, 2, 7, 0, 0, 0, time.UTC)}
	for truck := 1; truck <= trucks; truck++ {
		travel := &plans.Travel{}
		for place := range stops + 1 {
			travel.Places = append(travel.Places, plans.Place(fmt.Sprint("place", place)))
			row := make([]plans.Time, stops+1)
			for to := range row {
				if to != place {
					row[to] = minutes(14, 28)
				}
			}
			travel.Times = append(travel.Times, row)
		}
		tour := plans.Tour{Truck: plans.Agent(fmt.Sprint("truck", truck)), From: travel.Places[0], Travel: travel}
		var at plans.Time
		for stop := 1; stop <= stops; stop++ {
			at += travel.Times[stop-1][stop] + minutes(0, 10)
			window := plans.Interval{Min: max(0, at-minutes(0, 20)), Max: at + minutes(20, 50)}
			service := minutes(10, 20)
			name := plans.StopName(fmt.Sprint("job", (truck-1)*stops+stop))
			tour.Stops = append(tour.Stops, plans.Stop{Name: name, Place: travel.Places[stop], Service: service, Windows: plans.Intervals{window}})
			at += service
		}
		plan.Tours = append(plan.Tours, tour)
	}
	check(t, plan.ExpandTours())
	return plan
}

// markup is what a careless page would run.
const markup = `<img src=x onerror="document.title='run'"></title></svg><script>document.title='run'</script>`

// hostile has markup wherever a user can put text.
func hostile() web.Detail {
	tour := plans.Tour{Truck: markup, Stops: []plans.Stop{{Name: markup}}}
	plan := &plans.Plan{Name: markup, Events: []plans.Event{{Name: markup}}, Tours: []plans.Tour{tour}}
	names := []plans.EventName{markup}
	return web.Detail{
		Status: client.Status{Run: "hostile", PlanName: markup, Trouble: markup, State: client.Violated, Deadline: plans.Hour, Events: 1},
		Plan:   plan,
		Answer: dispatch.Answer{
			Feasible: true, Enabled: names, Due: names,
			Windows:  dispatch.Windows{markup: {{Min: 0, Max: plans.Hour}}},
			Schedule: plans.Times{plans.StopName(markup).Begin(): 1, plans.StopName(markup).Done(): plans.Minute},
			GivenUp:  []dispatch.Concession{{Cited: dispatch.Cited{Name: markup}}},
		},
		Notices: []dispatch.Record{{Type: dispatch.TypeViolation, Message: markup}},
	}
}
