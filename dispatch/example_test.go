package dispatch_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

func compiledExample(name string) *compile.Compiled {
	plan, err := examples.Plan(name)
	if err != nil {
		log.Fatal(err)
	}
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return compiled
}

func ExampleMachine() {
	machine, err := dispatch.New(compiledExample("three-deliveries"), dispatch.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// A daemon would sleep until out.Wake, or until a report comes.
	for out := (dispatch.Output{}); !out.Done; {
		if out, err = machine.Step(out.Wake, dispatch.Input{}); err != nil {
			log.Fatal(err)
		}
		for _, r := range out.Records {
			fmt.Println(strings.TrimSpace(fmt.Sprintln(r.Seq, r.At, r.Type, r.Event)))
		}
	}
	// Output:
	// 1 1h fire A_in
	// 2 1h30m fire A_out
	// 3 2h30m fire B_in
	// 4 3h fire B_out
	// 5 4h30m fire C_in
	// 6 5h fire C_out
	// 7 5h done
}

// The truck can serve A, B, C or B, A, C. Once it has gone to A first, only one labeling is left.
func ExampleMachine_pruning() {
	compiled := compiledExample("three-deliveries-reported")
	machine, err := dispatch.New(compiled, dispatch.Options{Policy: dispatch.Earliest})
	if err != nil {
		log.Fatal(err)
	}
	step := func(now plans.Time, reports ...dispatch.Report) {
		out, err := machine.Step(now, dispatch.Input{Reports: reports})
		if err != nil {
			log.Fatal(err)
		}
		for _, r := range out.Records {
			fmt.Println(r.At, r.Type, r.Event, "with searches:", out.Decisions.Search)
		}
		answer, err := machine.Situation().Ask(context.Background(), dispatch.Question{Labelings: true})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("  labelings:", answer.Labelings.Count, "enabled:", answer.Enabled)
	}
	step(0)
	step(60 * plans.Minute)
	step(100*plans.Minute, dispatch.Report{Event: "A_out", At: 100 * plans.Minute})
	// Output:
	//   labelings: 2 enabled: [A_in B_in]
	// 1h fire A_in with searches: 0
	//   labelings: 1 enabled: [A_out]
	// 1h40m report A_out with searches: 0
	//   labelings: 1 enabled: [B_in]
}

func ExampleSituation_Ask() {
	begin := dispatch.Begin(compiledExample("three-deliveries"))
	answer, err := begin.Ask(context.Background(), dispatch.Question{Gap: &dispatch.Pair{"B_out", "C_in"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("A_in:", answer.Windows["A_in"])
	fmt.Println("next:", answer.Enabled, "by", answer.Deadline)
	fmt.Println("C_in after B_out:", answer.Gap)
	// Output:
	// A_in: [{1h 3h} {3h15m 4h}]
	// next: [A_in B_in] by 3h
	// C_in after B_out: [{1h30m 3h30m} {4h 4h45m}]
}

func ExampleSituation_Suppose() {
	late, err := dispatch.Begin(compiledExample("three-deliveries")).Suppose(310*plans.Minute, plans.Times{"A_in": plans.Hour, "A_out": 310 * plans.Minute})
	if err != nil {
		log.Fatal(err)
	}
	answer, err := late.Ask(context.Background(), dispatch.Question{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answer.Feasible, answer.Explanation.Message)
	// Output:
	// false "A is due" (#1) is broken by 10m. So far: A_out at 5h10m.
}

func ExampleSituation_Placing() {
	rush := plans.NewStop{Stop: plans.Stop{Name: "rush", Place: "rush"}, At: &plans.Point{Latitude: 52.48, Longitude: 13.38}}
	quote, err := dispatch.Begin(compiledExample("couriers")).Amend(plans.Amendment{AddStops: []plans.NewStop{rush}})
	if err != nil {
		log.Fatal(err)
	}
	best := quote.Placing().Placed[0]
	fmt.Println(best.Truck, "as stop", best.Place, "or else", best.Others[0].Truck)
	// Output: van3 as stop 2 or else van2
}
