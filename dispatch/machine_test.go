package dispatch_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// story drives a machine as a daemon would, and keeps a line for each record.
type story struct {
	*testing.T
	machine *dispatch.Machine
	out     dispatch.Output
	steps   int
	lines   []string
}

func tell(t *testing.T, compiled *compile.Compiled, options dispatch.Options) *story {
	machine, err := dispatch.New(compiled, options)
	if err != nil {
		t.Fatal(err)
	}
	return &story{T: t, machine: machine}
}

func compiledText(t *testing.T, text string) *compile.Compiled {
	plan, err := plans.Parse("plan.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

func (s *story) step(now plans.Time, in dispatch.Input) error {
	out, err := s.machine.Step(now, in)
	if err != nil {
		return err
	}
	s.out, s.steps = out, s.steps+1
	for _, r := range out.Records {
		detail := string(r.Event)
		if r.Type == dispatch.TypeDone {
			detail = fmt.Sprint(r.Broken)
		}
		s.lines = append(s.lines, strings.TrimSpace(fmt.Sprintln(r.At, r.Type, cmp.Or(detail, r.Message))))
	}
	return nil
}

// until takes the wakes before a time.
func (s *story) until(t plans.Time) {
	for s.out.Wake < t {
		if err := s.step(s.out.Wake, dispatch.Input{}); err != nil {
			s.Fatal(err)
		}
	}
}

func (s *story) send(now plans.Time, in dispatch.Input) error {
	s.until(now)
	return s.step(now, in)
}

// report delivers, at a minute, that an event took place at another.
func (s *story) report(minute plans.Time, event plans.EventName, took plans.Time) {
	s.Helper()
	if err := s.send(minute*plans.Minute, dispatch.Input{Reports: []dispatch.Report{{Event: event, At: took * plans.Minute}}}); err != nil {
		s.Fatal(err)
	}
}

func (s *story) ends(want ...string) {
	s.Helper()
	if s.until(plans.Forever); !slices.Equal(s.lines, want) {
		s.Errorf("records:\n%s\nwant:\n%s", strings.Join(s.lines, "\n"), strings.Join(want, "\n"))
	}
}

func hold(event plans.EventName, minute plans.Time) *plans.Amendment {
	return &plans.Amendment{Holds: []plans.Hold{{Event: event, Until: minute * plans.Minute}}}
}

func TestHoldingABackSwitchesTheTruckToBAC(t *testing.T) {
	s := tell(t, compiledExample("three-deliveries"), dispatch.Options{})
	if err := s.send(0, dispatch.Input{Amendment: hold("A_in", 190)}); err != nil {
		t.Fatal(err)
	}
	s.ends("0s amend", "1h15m fire B_in", "1h45m fire B_out", "3h15m fire A_in", "3h45m fire A_out",
		"5h45m fire C_in", "6h15m fire C_out", "6h15m done []")
}

func TestAnImpossibleAmendmentIsRefusedUnlessForced(t *testing.T) {
	s := tell(t, compiledExample("three-deliveries"), dispatch.Options{})
	amendment := hold("C_in", 400)
	refusal, ok := errors.AsType[*dispatch.InfeasibleError](s.send(0, dispatch.Input{Amendment: amendment}))
	if !ok || refusal.Conflict.Miss != 10*plans.Minute || len(s.machine.Plan().Constraints) != 12 {
		t.Fatalf("refusal %+v", refusal)
	}
	amendment.Force = true
	if err := s.send(0, dispatch.Input{Amendment: amendment}); err != nil {
		t.Fatal(err)
	}
	s.ends("0s amend",
		`0s violation The plan has no schedule: "C is due" (#7) will be missed by 10m or more, given "unload C" (#8) and "hold C_in" (#12).`,
		`0s repair The run goes on, and misses "C is due" (#7) by 10m.`,
		"1h fire A_in", "1h30m fire A_out", "2h30m fire B_in", "3h fire B_out", "6h40m fire C_in", "7h10m fire C_out", "7h10m done [7]")
}

const loading = `
unit: m
events: [{name: loaded, observed: true}, leave, lunch]
constraints:
  - {name: loading ends, to: loaded, max: 60}
  - {name: load first, from: loaded, to: leave, min: 5}
  - {name: lunch time, to: lunch, min: 120}
  - {name: one shift, from: lunch, to: leave, max: 600}
`

func TestSilenceIsWarnedOfThenRepairedThenCleared(t *testing.T) {
	s := tell(t, compiledText(t, loading), dispatch.Options{WarnLead: 10 * plans.Minute})
	s.report(180, "loaded", 55)
	s.ends("50m warning A report of loaded is needed by 1h, in 10m, or the plan cannot be met.",
		`1h0.001s violation No schedule remains at 1h0.001s: "loading ends" (#0) will be missed by as long as it takes for a report to come. No report yet of loaded.`,
		`1h0.001s repair The run goes on, and misses "loading ends" (#0).`,
		"2h fire lunch", "55m report loaded", `3h cleared No longer missed: "loading ends" (#0).`, "3h fire leave", "3h done []")
	if s.steps > 40 {
		t.Errorf("two hours of silence took %d steps", s.steps)
	}
}

func TestRepeatsAndCorrections(t *testing.T) {
	s := tell(t, compiledText(t, loading), dispatch.Options{})
	s.report(30, "loaded", 30)
	s.report(31, "loaded", 30)
	s.report(32, "loaded", 31)
	s.report(33, "loaded", 30) // a delayed repeat
	s.report(50, "loaded", 48) // after the firing, which stands
	s.ends("30m report loaded", "31m report loaded", "36m fire leave", "48m report loaded",
		`50m violation "load first" (#1) is broken by 17m. So far: loaded at 48m and leave at 36m.`,
		`50m repair The run goes on, and misses "load first" (#1) by 17m.`, "2h fire lunch", "2h done [1]")
	s.report(200, "loaded", 48)
	if err := s.step(200*plans.Minute, dispatch.Input{Reports: []dispatch.Report{{Event: "loaded", At: 1}}}); !errors.Is(err, dispatch.ErrFinished) {
		t.Error(err)
	}
}

func TestABadReportChangesNothing(t *testing.T) {
	s := tell(t, compiledText(t, loading), dispatch.Options{ClockSkew: plans.Second})
	for bad, want := range map[dispatch.Report]error{
		{Event: "loadde"}: dispatch.ErrUnknownEvent, {Event: "leave"}: dispatch.ErrNotObserved,
		{Event: "loaded", At: -1}: dispatch.ErrBadTime, {Event: "loaded", At: 1001}: dispatch.ErrBadTime,
	} {
		in := dispatch.Input{Reports: []dispatch.Report{{Event: "loaded"}, bad}, Amendment: hold("leave", 9)}
		if err := s.send(0, in); !errors.Is(err, want) {
			t.Errorf("%+v: %v, want %v", bad, err, want)
		}
	}
	s.report(1, "loaded", 1)
	s.ends("1m report loaded", "6m fire leave", "2h fire lunch", "2h done []")
}

func TestCancellingFiresNothingMore(t *testing.T) {
	s := tell(t, compiledExample("three-deliveries"), dispatch.Options{})
	if err := s.send(90*plans.Minute, dispatch.Input{Cancel: true}); err != nil || !s.out.Records[0].Cancelled {
		t.Fatal(err, s.out)
	}
	s.ends("1h fire A_in", "1h30m done []")
}

func TestRobustWaitsWhereEarliestGambles(t *testing.T) {
	compiled := compiledText(t, `
unit: m
events: [bake, {name: baked, observed: true, after: {event: bake, min: 20, max: 40}}, plate]
constraints:
  - {name: served hot, from: plate, to: baked, min: -5, max: 10}
`)
	for policy, want := range map[dispatch.Policy]string{dispatch.Robust: "30m fire plate", dispatch.Earliest: "10m fire plate"} {
		s := tell(t, compiled, dispatch.Options{Policy: policy})
		if s.report(40, "baked", 40); s.lines[1] != want {
			t.Errorf("%s: %q", policy, s.lines)
		}
	}
}

func TestRobustKeepsItsWaitsWhenAnotherBoundIsAtRisk(t *testing.T) {
	s := tell(t, compiledText(t, `
unit: m
events:
  - send
  - {name: loaded, observed: true, after: {event: send, min: 10, max: 20}}
  - {name: arrived, observed: true, after: {event: loaded, min: 10, max: 30}}
  - open_gate
constraints:
  - {name: site opens, to: arrived, min: 60}
  - {name: gate, from: arrived, to: open_gate, min: -5, max: 20}
`), dispatch.Options{})
	s.report(49, "loaded", 49)
	s.report(69, "arrived", 69)
	s.ends("40m fire send", "49m report loaded", "1h9m report arrived", "1h9m fire open_gate", "1h9m done []")
}

func TestRobustTakesTheOrderWithMostSlack(t *testing.T) {
	compiled := compiledText(t, `
unit: m
events: [a, {name: a_done, observed: true}, b, {name: b_done, observed: true}]
constraints:
  - {from: a, to: a_done, min: 30}
  - {from: b, to: b_done, min: 30}
  - {to: a_done, max: 300}
  - {to: b_done, max: 65}
  - any: [{from: a_done, to: b, min: 0}, {from: b_done, to: a, min: 0}]
`)
	for policy, want := range map[dispatch.Policy]string{dispatch.Robust: "0s fire b", dispatch.Earliest: "0s fire a"} {
		s := tell(t, compiled, dispatch.Options{Policy: policy})
		if s.until(1); !slices.Equal(s.lines, []string{want}) {
			t.Errorf("%s: %q", policy, s.lines)
		}
	}
}

func TestRobustDoesNotWaitForTheAnswerToItsOwnOrder(t *testing.T) {
	s := tell(t, compiledText(t, `
unit: m
events: [{name: free, observed: true}, go, {name: there, observed: true}]
constraints: [{from: free, to: go, min: 0}, {from: go, to: there, min: 0, max: 60}]
`), dispatch.Options{})
	s.report(1, "free", 1)
	s.report(5, "there", 5)
	s.ends("1m report free", "1m fire go", "5m report there", "5m done []")
}

func TestFiringFromTheWitnessAllocatesNothing(t *testing.T) {
	// AllocsPerRun calls its function once more to warm up, so a twin takes each step first.
	var machines [2]*dispatch.Machine
	for i := range machines {
		var err error
		if machines[i], err = dispatch.New(compiledExample("three-deliveries"), dispatch.Options{}); err != nil {
			t.Fatal(err)
		}
	}
	for out := (dispatch.Output{}); !out.Done; {
		now, calls := out.Wake, 0
		var err error
		allocations := testing.AllocsPerRun(1, func() {
			out, err = machines[calls].Step(now, dispatch.Input{})
			calls++
		})
		if err != nil {
			t.Fatal(err)
		}
		if allocations > 0 {
			t.Errorf("%v allocations at %v for %+v", allocations, now, out.Records)
		}
	}
}
