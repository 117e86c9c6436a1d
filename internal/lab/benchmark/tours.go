package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/plans"
)

// tourSeeds is how many plans of each kind are measured.
const tourSeeds = 5

func vans(count int) tourgen.Parcels {
	return tourgen.Parcels{Vans: count, Stops: 100, Windows: 1, Width: 2 * plans.Hour}
}

func with(p tourgen.Parcels, change func(*tourgen.Parcels)) tourgen.Parcels {
	change(&p)
	return p
}

func linked(p *tourgen.Parcels)   { p.Linked = true }
func docked(p *tourgen.Parcels)   { p.Dock = true }
func shuffled(p *tourgen.Parcels) { p.Shuffled = true }
func choosy(p *tourgen.Parcels)   { p.Windows, p.Width = 3, plans.Hour }

// kind is a fleet and what the tables call it.
type kind struct {
	name string
	tourgen.Parcels
}

func startFile(text []byte) (*dispatch.Machine, error) {
	plan, err := plans.ParseCompact("plan", text)
	if err != nil {
		return nil, err
	}
	return startAsDaemon(plan)
}

func (k kind) file(seed int) []byte {
	text, _ := k.Plan(uint64(seed)).MarshalJSON() // a generated plan has no data to get wrong
	return text
}

// tourAnswers times the way from a plan's file to its first order, its compile and a query.
func (b *bench) tourAnswers() ([]finding, error) {
	b.details.printHead("Answers about tours", "plan", "first order, median", "worst", "compile, worst", "query, worst")
	long := with(tourgen.Parcels{Vans: 1, Stops: 200}, choosy)
	var findings []finding
	var slowest time.Duration
	for i, k := range []kind{
		{"200 stops with three windows each", long}, {"the same, shuffled", with(long, shuffled)},
		{"12 stops with no window", tourgen.Parcels{Vans: 1, Stops: 12}}, {"100 stops", vans(1)},
		{"50 vans of 100 stops", vans(50)}, {"the same, linked", with(vans(50), linked)},
	} {
		if !b.filter.MatchString(k.name) {
			continue
		}
		var first, compiles, queries durations
		for seed := range tourSeeds {
			text := k.file(seed)
			for _, job := range []struct {
				times *durations
				work  func([]byte) error
			}{{&first, firstOrder}, {&compiles, compileFile}, {&queries, queryFile}} {
				times, err := repeatWhole(func() error { return job.work(text) })
				if err != nil {
					return nil, fmt.Errorf("%s: %w", k.name, err)
				}
				*job.times = append(*job.times, times.all()...)
			}
		}
		b.details.printRow(k.name, span(first.quantile(0.5)), span(first.quantile(1)), span(compiles.quantile(1)), span(queries.quantile(1)))
		if slowest = max(slowest, compiles.quantile(1), queries.quantile(1)); i < 2 {
			findings = append(findings, finding{"file to first order: " + k.name, "0.2 s", "at most " + span(first.quantile(1)), first.quantile(1) <= time.Second/5})
		}
	}
	if slowest == 0 {
		return nil, nil
	}
	return append(findings, finding{"`compile` and `query` of tours", "1 s", "at most " + span(slowest), slowest <= time.Second}), nil
}

func firstOrder(text []byte) error {
	machine, err := startFile(text)
	if err == nil {
		_, err = machine.Step(0, dispatch.Input{})
	}
	return err
}

func compileFile(text []byte) error {
	plan, err := plans.ParseCompact("plan", text)
	if err == nil {
		_, err = compile.Compile(context.Background(), plan, compile.Options{})
	}
	return err
}

func queryFile(text []byte) error {
	plan, err := plans.ParseCompact("plan", text)
	if err != nil {
		return err
	}
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{Budget: compile.VerdictOnly})
	if err == nil {
		_, err = dispatch.Begin(compiled).Ask(context.Background(), dispatch.Question{})
	}
	return err
}

// tourDay is what the steps of some days took.
type tourDay struct{ decisions, etas, amendments durations }

// disorderly returns a day with noise, on which the first van is held up for two and a half hours.
func disorderly(seed int) simulator.Day {
	return simulator.Day{Noise: noise, Seed: uint64(seed), Delays: map[plans.EventName]plans.Time{"van0-5.done": 150 * plans.Minute}}
}

// drive runs a day for at most so many steps. After some it asks for the truck's
// ETAs, and adds a stop to its tour.
func (t *tourDay) drive(machine *dispatch.Machine, day simulator.Day, steps int) error {
	d, random := newDrive(machine, day), rand.New(rand.NewPCG(day.Seed, 0))
	decisions, err := d.run(steps, func() error {
		if random.IntN(40) > 0 {
			return nil
		}
		truck, began := d.out.Records[0].Agent, time.Now()
		if _, err := machine.Situation().Ask(context.Background(), dispatch.Question{Truck: truck, Schedule: true, Budget: 200_000}); err != nil {
			return err
		}
		t.etas = append(t.etas, time.Since(began))
		added := plans.NewStop{Truck: truck, Stop: plans.Stop{Name: plans.StopName(fmt.Sprint("extra", len(t.etas))), Place: "p7", Service: plans.Minute}}
		took, err := d.step(dispatch.Input{Amendment: &plans.Amendment{AddStops: []plans.NewStop{added}, Force: true}})
		t.amendments = append(t.amendments, took)
		return err
	})
	t.decisions = append(t.decisions, decisions...)
	return err
}

// tourDays times the decisions, the ETAs and the amendments of disorderly days.
func (b *bench) tourDays() ([]finding, error) {
	b.details.printHead("Days with tours of 100 stops", "fleet", "report to decision, median", "p99", "worst", "a truck's ETAs, worst", "an amendment, median", "worst")
	const mostSteps = 15_000
	var median, worst, etas, amendments time.Duration
	for _, k := range []kind{
		{"one van", vans(1)}, {"one van, three windows a stop", with(vans(1), choosy)}, {"two linked vans", with(vans(2), linked)},
		{"ten vans at one dock", with(vans(10), docked)},
		{"50 vans", vans(50)}, {"50 linked vans", with(vans(50), linked)}, {"400 vans", vans(400)},
	} {
		if !b.filter.MatchString(k.name) {
			continue
		}
		var d tourDay
		for seed := range max(1, tourSeeds/max(1, k.Vans/10)) {
			machine, err := startFile(k.file(seed))
			runtime.GC()
			if err == nil {
				err = d.drive(machine, disorderly(seed), mostSteps)
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", k.name, err)
			}
		}
		b.details.printRow(k.name, span(d.decisions.quantile(0.5)), span(d.decisions.quantile(0.99)), span(d.decisions.quantile(1)),
			span(d.etas.quantile(1)), span(d.amendments.quantile(0.5)), span(d.amendments.quantile(1)))
		median, worst = max(median, d.decisions.quantile(0.5)), max(worst, d.decisions.quantile(1))
		etas, amendments = max(etas, d.etas.quantile(1)), max(amendments, d.amendments.quantile(1))
	}
	if worst == 0 {
		return nil, nil
	}
	const soon = 20 * time.Millisecond
	return []finding{
		{"report to decision on tours, median", "1 ms", "at most " + span(median), median <= time.Millisecond},
		{"report to decision on tours, worst", "20 ms", span(worst), worst <= soon},
		{"a truck's new ETAs", "20 ms", "at most " + span(etas), etas <= soon},
		{"an amendment of a tour", "20 ms", "at most " + span(amendments), amendments <= soon},
	}, nil
}

// tourMemory measures a process that replays a disorderly day of 50 vans.
func (b *bench) tourMemory() ([]finding, error) {
	k := kind{"50 vans", vans(50)}
	if !b.filter.MatchString(k.name) {
		return nil, nil
	}
	u, err := measureProcess(k.file(0))
	if err != nil {
		return nil, err
	}
	b.details.printHead("A replayed day", "fleet", "whole run", "peak memory")
	b.details.printRow(k.name, span(u.WholeRun), volume(u.Peak))
	return []finding{{"replay of 50 vans of 100 stops", "200 MB", fmt.Sprintf("%s, in %s", volume(u.Peak), span(u.WholeRun)), u.Peak <= 200e6}}, nil
}
