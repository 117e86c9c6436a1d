package plans_test

import (
	"fmt"
	"log"

	"github.com/dispatcher/dispatcher/plans"
)

func ExampleParse() {
	plan, err := plans.Parse("bakery.yaml", []byte(`
unit: m
events: [bake, deliver]
constraints:
  - {from: bake, to: deliver, min: 45}
  - any:
      - {to: deliver, max: 1h}
      - {to: deliver, min: 2h}
`))
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range plan.Constraints {
		fmt.Println(c)
	}
	_, err = plans.Parse("typo.yaml", []byte("events: [bake]\nconstraints: [{to: baek, min: 5}]"))
	fmt.Println(err)
	// Output:
	// deliver at least 45m after bake
	// deliver by 1h, or deliver not before 2h
	// typo.yaml:2: unknown event "baek"; did you mean "bake"?
}

func ExamplePlan_Amend() {
	plan := &plans.Plan{Unit: plans.Minute, Events: []plans.Event{{Name: "leave"}}}
	amended, err := plan.Amend(plans.Amendment{Holds: []plans.Hold{{Event: "leave", Until: 90 * plans.Minute}}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	text, err := amended.YAML()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", text)
	// Output:
	// version: 1
	// unit: m
	// events: [leave]
	// constraints:
	//   - {name: hold leave, to: leave, min: 90}
}
