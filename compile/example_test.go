package compile_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans/examples"
)

func Example() {
	plan, err := examples.Plan("three-deliveries")
	if err != nil {
		log.Fatal(err)
	}
	compiled, err := compile.Compile(context.Background(), plan, compile.Options{})
	if err != nil {
		log.Fatal(err)
	}
	summary := compiled.Summary()
	fmt.Println(summary.Labelings, "labelings, complete:", summary.Complete)
	for _, choice := range compiled.Outline(context.Background()).Choices {
		if !choice.Possible {
			fmt.Println("never:", plan.Constraints[choice.Constraint].Any[choice.Disjunct])
		}
	}
	// Output:
	// 2 labelings, complete: true
	// never: B_in at least 2h after C_out
	// never: A_in at least 2h30m after C_out
}
