package dispatch_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

var chainSeeds = flag.Int("chains", 1500, "how many random chains to run by stretches and as a whole")

// chainDay is a random chain, and a world that keeps to it more or less.
type chainDay struct {
	*rand.Rand
	plan *plans.Plan
	// takes is how long each observed event nominally takes after the one before,
	// and next is that event by the one before.
	takes plans.Times
	next  map[plans.EventName]plans.EventName
	// unruly is the share of the reports and wakes that depart from the plan.
	unruly float64
	grain  plans.Time
	replay.Inbox
}

func (d *chainDay) chance(share float64) bool { return d.Float64() < share }
func (d *chainDay) span(most int) plans.Time  { return plans.Time(d.IntN(most+1)) * d.grain }
func (d *chainDay) share() float64            { return []float64{0, 0, 0.05, 0.3, 0.6, 1}[d.IntN(6)] }

func (d *chainDay) bound(from, to plans.EventName, least, most plans.Time) {
	d.plan.Constraints = append(d.plan.Constraints, plans.Constraint{
		Priority: d.IntN(5) / 4, Any: []plans.Disjunct{{{From: from, To: to, Min: least, Max: most}}},
	})
}

// drawChain draws bounds around a hidden schedule. Each chain has its own mix.
func drawChain(seed uint64, events int) *chainDay {
	d := &chainDay{
		Rand: rand.New(rand.NewPCG(seed, 1)), plan: &plans.Plan{Name: "chain", Unit: plans.Millisecond},
		takes: plans.Times{}, next: map[plans.EventName]plans.EventName{},
	}
	d.grain, d.unruly = []plans.Time{1, 10, plans.Second}[d.IntN(3)], d.share()/2
	observed, unranged, certain, instant := d.share(), d.share()/4, d.share(), d.share()
	capped, opens, closes, slack := d.share(), d.share(), d.share(), []int{2, 10, 40}[d.IntN(3)]
	alternate, anchored := d.chance(0.4), d.share()/2
	before, at, first := plans.Start, plans.Time(0), plans.Time(0)
	for i := range events {
		event := plans.Event{Name: plans.EventName(fmt.Sprint("e", i)), Observed: alternate && i%2 == 1 || !alternate && d.chance(observed)}
		gap := d.span(6)
		least, most := max(0, gap-d.span(3)), gap+d.span(3)
		if d.chance(instant) {
			least = 0
		} else if d.chance(certain) {
			least, most = gap, gap
		}
		if event.Observed {
			d.takes[event.Name], d.next[before] = gap, event.Name
			if !d.chance(unranged) {
				event.After = &plans.After{Event: before, Min: least, Max: most}
			}
		}
		if most += d.span(slack / 2); !d.chance(capped) {
			most = plans.Forever
		}
		if event.After == nil || d.chance(0.1) {
			d.bound(before, event.Name, least, most)
		}
		window := plans.Interval{Min: -plans.Forever, Max: plans.Forever}
		if at += gap; d.chance(opens) {
			window.Min = at - d.span(slack)
		}
		if d.chance(closes) || i == events-1 && d.chance(0.5) {
			window.Max = at + d.span(slack)
		}
		from := plans.Start
		if i == 0 {
			first = at
		} else if d.chance(anchored) {
			if from = "e0"; !window.Min.Open() {
				window.Min -= first
			}
			if !window.Max.Open() {
				window.Max = max(window.Max-first, 1)
			}
		}
		if !window.Min.Open() || !window.Max.Open() {
			d.bound(from, event.Name, window.Min, window.Max)
		}
		d.plan.Events, before = append(d.plan.Events, event), event.Name
	}
	if d.chance(0.3) {
		d.Shuffle(events, func(i, j int) { d.plan.Events[i], d.plan.Events[j] = d.plan.Events[j], d.plan.Events[i] })
		c := d.plan.Constraints
		d.Shuffle(len(c), func(i, j int) { c[i], c[j] = c[j], c[i] })
	}
	return d
}

// setOff posts the reports that follow an event: early, overdue, delayed or corrected.
func (d *chainDay) setOff(event plans.EventName, at plans.Time) {
	for event = d.next[event]; event != ""; event = d.next[event] {
		at += d.takes[event]
		if d.chance(d.unruly) {
			at = max(0, at+d.span(12)-4*d.grain)
		}
		received := at
		if d.chance(d.unruly / 2) {
			received += d.span(10)
		}
		d.Post(received, dispatch.Report{Event: event, At: at})
		if d.chance(d.unruly / 5) {
			corrected := max(0, at+d.span(8)-4*d.grain)
			d.Post(max(received, corrected)+d.span(60), dispatch.Report{Event: event, At: corrected})
		}
	}
}

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// compare runs the day by stretches and as a whole part. Between
// steps it calls look, which may be nil.
func (d *chainDay) compare(t *testing.T, stride int, look func(whole, near *dispatch.Machine)) {
	t.Helper()
	compiled, err := compile.Compile(context.Background(), d.plan, compile.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	options := dispatch.Options{Policy: []dispatch.Policy{dispatch.Robust, dispatch.Robust, dispatch.Earliest}[d.IntN(3)], Budget: 1 << 40}
	if d.chance(0.3) {
		options.WarnLead = d.span(8)
	}
	start := func(stride, chains int) *dispatch.Machine {
		m, err := dispatch.New(compiled, options)
		if err != nil || m.UseStretches(stride) != chains {
			t.Fatalf("not started as %d chains: %v", chains, err)
		}
		return m
	}
	whole, near := start(0, 0), start(stride, 1)
	d.setOff(plans.Start, 0)
	var story string
	for now := plans.Time(0); !now.Open(); {
		in := d.Take(now)
		want, wantErr := whole.Step(now, in)
		got, err := near.Step(now, in)
		if wantErr != nil || err != nil {
			t.Fatal(wantErr, err)
		}
		story += fmt.Sprintln(int64(now), asJSON(t, want.Records))
		if got.Wake != want.Wake || asJSON(t, got.Records) != asJSON(t, want.Records) {
			t.Fatalf("%+v, stride %d\n%s\n%swakes at %d, but by stretches at %d with\n%s",
				options, stride, plangen.Describe(d.plan), story, want.Wake, got.Wake, asJSON(t, got.Records))
		}
		if want.Done {
			return
		}
		if look != nil {
			look(whole, near)
		}
		for _, r := range want.Records {
			if r.Type == dispatch.TypeFire {
				d.setOff(r.Event, r.At)
			}
		}
		if now = max(now, min(want.Wake, d.Next())); d.chance(d.unruly / 10) {
			now += d.span(4)
		}
	}
}

func TestStretchesDecideAsTheWholePartDoes(t *testing.T) {
	// These have waits that outlive the check that found them, which few do.
	seeds := []int{19399, 64094}
	for seed := range *chainSeeds {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			drawChain(uint64(seed), 10+seed%30).compare(t, []int{1, 4, 8}[seed%3], nil)
		})
	}
}

// An amended part is made anew, so its length decides whether it goes by stretches.
func TestALongChainCanBeAmendedAsItRuns(t *testing.T) {
	plan := &plans.Plan{Name: "long", Unit: plans.Second}
	before := plans.Start
	for i := range 100 {
		name := plans.EventName(fmt.Sprint("e", i))
		plan.Events = append(plan.Events, plans.Event{Name: name})
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{{From: before, To: name, Min: plans.Second, Max: plans.Forever}}}})
		before = name
	}
	plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{{From: plans.Start, To: before, Max: 110 * plans.Second}}}})
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := dispatch.New(compiled, dispatch.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var out dispatch.Output
	runUntil := func(end plans.Time) {
		for err == nil && !out.Done && out.Wake < end {
			out, err = m.Step(out.Wake, dispatch.Input{})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	hold := func(now, until plans.Time, force bool) (dispatch.Output, error) {
		holds := []plans.Hold{{Event: "e79", Until: until * plans.Second}}
		return m.Step(now*plans.Second, dispatch.Input{Amendment: &plans.Amendment{Holds: holds, Force: force}})
	}
	runUntil(20 * plans.Second)
	_, refusal := hold(20, 91, false)
	if infeasible, is := errors.AsType[*dispatch.InfeasibleError](refusal); !is || infeasible.Conflict.Miss != plans.Second {
		t.Fatalf("a hold that is a second too long: %v", refusal)
	}
	out, err = hold(20, 90, false)
	runUntil(40 * plans.Second)
	out, err = hold(40, 95, true)
	runUntil(plans.Forever)
	if done := out.Records[len(out.Records)-1]; done.At != 115*plans.Second || !slices.Equal(done.Broken, []plans.ConstraintIndex{100}) {
		t.Errorf("ends with %+v", done)
	}
}

func TestQuestionsAboutAChainDoNotDependOnTheStretches(t *testing.T) {
	for seed := range 60 {
		drawChain(uint64(seed), 16).compare(t, 4, func(whole, near *dispatch.Machine) {
			var answers []string
			for _, m := range []*dispatch.Machine{whole, near} {
				answer, err := m.Situation().Ask(context.Background(), dispatch.Question{})
				if err != nil {
					t.Fatal(err)
				}
				if len(answer.GivenUp) > 0 {
					// The repair is found again, and may expect a report a millisecond later.
					answer = dispatch.Answer{Feasible: answer.Feasible, Exact: answer.Exact}
				}
				answers = append(answers, asJSON(t, answer))
			}
			if len(slices.Compact(answers)) > 1 {
				t.Fatalf("seed %d: the whole answers\n%s\nand the stretches\n%s", seed, answers[0], answers[1])
			}
		})
	}
}
