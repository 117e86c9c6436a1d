package dispatch_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

var bothPolicies = []dispatch.Policy{dispatch.Earliest, dispatch.Robust}

func compiledPlan(t *testing.T, plan *plans.Plan) *compile.Compiled {
	compiled, err := compile.Compile(t.Context(), plan, compile.Options{Budget: compile.VerdictOnly})
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

// dockDay runs a plan whose first constraint is a resource, with each report up to so many
// percent slower or quicker than planned. It fails if a firing overloads the resource, and
// returns what the day breaks.
func dockDay(t *testing.T, compiled *compile.Compiled, policy dispatch.Policy, percent int, seed uint64) (broken []plans.ConstraintIndex) {
	t.Helper()
	machine, random := tell(t, compiled, dispatch.Options{Policy: policy, Force: true}).machine, rand.New(rand.NewPCG(seed, 0))
	world := replay.NewVaried(machine, func(_ plans.EventName, nominal plans.Time) plans.Time {
		return nominal * plans.Time(100-percent/4+random.IntN(percent+percent/4+1)) / 100
	})
	docks, inside, times := compiled.Catalog().Constraint(0).Resource, 0, plans.Times{}
	err := replay.Run(t.Context(), machine, world, func(r dispatch.Record) error {
		if broken = r.Broken; r.Type != dispatch.TypeFire && r.Type != dispatch.TypeReport {
			return nil
		}
		times[r.Event] = r.At
		if slices.ContainsFunc(docks.Uses, func(u plans.Use) bool { return u.To == r.Event }) {
			inside--
		}
		if slices.ContainsFunc(docks.Uses, func(u plans.Use) bool { return u.From == r.Event }) {
			if inside++; inside > docks.Capacity && r.Type == dispatch.TypeFire {
				return fmt.Errorf("%s at %v makes %d at the docks", r.Event, r.At, inside)
			}
		}
		return nil
	})
	if want := machine.Plan().Broken(times); err != nil || !slices.Equal(broken, want) {
		t.Fatalf("%s, seed %d: the day breaks %v, and says %v: %v", policy, seed, want, broken, err)
	}
	return broken
}

func TestAHundredTrucksShareSixDocks(t *testing.T) {
	t.Parallel()
	for _, overrun := range []plans.Time{0, 10 * plans.Minute} {
		compiled := compiledPlan(t, plangen.Depot{Trucks: 100, Docks: 6, Slack: 2 * plans.Hour, Overrun: overrun, Seed: 1}.Plan())
		if answer, err := dispatch.Begin(compiled).Ask(t.Context(), dispatch.Question{}); err != nil || !answer.Feasible || !answer.Exact {
			t.Fatalf("feasible %v, exact %v: %v", answer.Feasible, answer.Exact, err)
		}
		if verdict := compiled.Control(t.Context()); overrun > 0 && verdict != compile.Controllable {
			t.Errorf("the control is %d", verdict)
		}
		if broken := dockDay(t, compiled, dispatch.Robust, 0, 1); len(broken) > 0 {
			t.Errorf("a day as planned breaks %v", broken)
		}
		for _, policy := range bothPolicies {
			if broken := dockDay(t, compiled, policy, 100, 1); slices.Contains(broken, 0) {
				t.Errorf("%s: a slow day breaks the docks", policy)
			}
		}
	}
}

// rush has trucks that each need half an hour at one of some docks, all by one time.
func rush(trucks, docks, closes int) string {
	var events, bounds, uses []string
	for i := range trucks {
		events, uses = append(events, fmt.Sprint("in", i)), append(uses, fmt.Sprintf("{from: in%d, lasts: 30}", i))
		bounds = append(bounds, fmt.Sprintf("{to: in%d, max: %d}", i, closes-30))
	}
	return fmt.Sprintf("{unit: m, events: [%s], constraints: [{name: docks, capacity: %d, uses: [%s]}, {name: closing, all: [%s]}]}",
		strings.Join(events, ", "), docks, strings.Join(uses, ", "), strings.Join(bounds, ", "))
}

func TestDocksThatCloseTooSoonAreExplained(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		rush(100, 6, 510): "",
		rush(100, 6, 509): `"closing" (#1) will be missed by 1m or more, given "docks" (#0)`,
		rush(100, 6, 499): `"docks" has 3000 minutes of work and 2994 to do it in, counting all 6 places`,
		rush(10, 1, 299):  `"docks" has 300 minutes of work and 299 to do it in`,
	} {
		plan, err := plans.Parse("plan.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		answer, err := dispatch.Begin(compiledPlan(t, plan)).Ask(t.Context(), dispatch.Question{WindowsOnly: true, Budget: 4 * compile.QuickBudget})
		if err != nil || answer.Feasible != (want == "") {
			t.Fatalf("feasible is %v for %q: %v", answer.Feasible, want, err)
		}
		if want != "" && (!strings.Contains(answer.Explanation.Message, want) || !slices.Equal(answer.Conflict, []plans.ConstraintIndex{0, 1})) {
			t.Errorf("got %v: %s\nwant %s", answer.Conflict, answer.Explanation.Message, want)
		}
	}
}

// sharedDepot has trucks that call at one depot between two other stops. Each holds a dock from one step of that call until it is done.
func sharedDepot(trucks, docks int, from string) string {
	var tours, uses []string
	for i := range trucks {
		tours = append(tours, fmt.Sprintf(`{truck: van%d, from: yard, shift: [0, 10h], stops: [{name: farm%[1]d, place: farm, service: %d},
  {name: depot%[1]d, place: depot, service: %[3]d, window: [0, %d]}, {name: shop%[1]d, place: shop, service: 5}]}`, i, 5+i%7, 10+i%5*3, 90+trucks*18/docks))
		uses = append(uses, fmt.Sprintf("{from: depot%d.%s, to: depot%[1]d.done}", i, from))
	}
	return fmt.Sprintf(`{unit: m, tours: [%s], constraints: [{name: docks, capacity: %d, uses: [%s]}],
  travel: {places: [yard, farm, depot, shop], times: [[0, 10, 25, 30], [10, 0, 15, 25], [25, 15, 0, 10], [30, 25, 10, 0]]}}`,
		strings.Join(tours, ", "), docks, strings.Join(uses, ", "))
}

func TestToursShareDocks(t *testing.T) {
	t.Parallel()
	for _, size := range [][2]int{{3, 1}, {8, 2}, {20, 3}} {
		for _, from := range []string{"begin", "arrive"} {
			compiled := compiledText(t, sharedDepot(size[0], size[1], from))
			for _, policy := range bothPolicies {
				if broken := dockDay(t, compiled, policy, 0, 0); len(broken) > 0 {
					t.Errorf("%v from %s, %s: a day as planned breaks %v", size, from, policy, broken)
				}
				for seed := range uint64(max(1, 24/size[0])) {
					// An arrival is the world's to time, so it can overload the docks.
					if broken := dockDay(t, compiled, policy, 120, seed); from == "begin" && slices.Contains(broken, 0) {
						t.Errorf("%v, %s, seed %d: a slow day breaks the docks", size, policy, seed)
					}
				}
			}
		}
	}
}

const gatecrasher = `
unit: m
events:
  - {name: a_out, observed: true}
  - {name: b_out, observed: true}
  - {name: c_in, observed: true}
  - {name: c_out, observed: true}
  - d_in
constraints:
  - name: docks
    capacity: 2
    uses: [{from: start, to: a_out}, {from: start, to: b_out}, {from: c_in, to: c_out}, {from: d_in, lasts: 10}]
  - {to: d_in, min: 10}
`

// gist leaves out the words of violations and repairs.
func (s *story) gist() *story {
	s.until(plans.Forever)
	for i, line := range s.lines {
		if words := strings.Fields(line); words[1] == "violation" || words[1] == "repair" || words[1] == "cleared" {
			s.lines[i] = words[0] + " " + words[1]
		}
	}
	return s
}

func TestAnOverloadIsForgivenAndTheRestStillWait(t *testing.T) {
	for _, policy := range bothPolicies {
		s := tell(t, compiledText(t, gatecrasher), dispatch.Options{Policy: policy})
		s.report(5, "c_in", 5)
		s.report(20, "a_out", 20)
		s.report(30, "c_out", 30)
		s.report(50, "b_out", 50)
		s.gist().ends("5m report c_in", "5m0.001s violation", "5m0.001s repair", "20m report a_out", "30m report c_out", "30m fire d_in",
			"50m report b_out", "50m done [0]")
	}
}

func TestALateReportClearsAnOverload(t *testing.T) {
	for _, policy := range bothPolicies {
		s := tell(t, compiledText(t, gatecrasher), dispatch.Options{Policy: policy})
		s.report(5, "c_in", 5)
		s.report(20, "a_out", 4)
		s.report(30, "b_out", 30)
		s.report(50, "c_out", 50)
		s.gist().ends("5m report c_in", "5m0.001s violation", "5m0.001s repair", "4m report a_out", "20m cleared", "30m report b_out", "30m fire d_in",
			"50m report c_out", "50m done []")
	}
}

func TestAStartThatIsNeverReportedHoldsNobodyUp(t *testing.T) {
	for _, policy := range bothPolicies {
		s := tell(t, compiledText(t, gatecrasher), dispatch.Options{Policy: policy})
		s.report(5, "c_out", 5)
		s.report(20, "a_out", 20)
		if at, fired := s.machine.Time("d_in"); !fired || at != 20*plans.Minute {
			t.Errorf("%s:\n%s", policy, strings.Join(s.lines, "\n"))
		}
	}
}

func TestRobustSendsATruckToWhicheverDockIsClearFirst(t *testing.T) {
	for _, first := range []plans.EventName{"a_out", "b_out"} {
		s := tell(t, compiledText(t, `
unit: m
events:
  - {name: a_out, observed: true, after: {event: start, min: 10, max: 40}}
  - {name: b_out, observed: true, after: {event: start, min: 15, max: 45}}
  - c_in
constraints:
  - {capacity: 2, uses: [{from: start, to: a_out}, {from: start, to: b_out}, {from: c_in, lasts: 10}]}
`), dispatch.Options{Policy: dispatch.Robust})
		s.report(20, first, 20)
		if at, fired := s.machine.Time("c_in"); !fired || at != 20*plans.Minute {
			t.Errorf("records:\n%s", strings.Join(s.lines, "\n"))
		}
	}
}
