package routesheet

import (
	"encoding/json"
	"fmt"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// Claim is a driver's word on a stop that the truck no longer had when the word came. A
// run can take no such report, so it is kept as an event of its own, for the office.
type Claim struct {
	Truck  plans.Agent    `json:"truck"`
	Stop   plans.StopName `json:"stop"`
	At     plans.Time     `json:"at_ms"`
	Failed bool           `json:"failed,omitempty"`
}

type claimData struct {
	Claim *Claim `json:"claim"`
}

// Event returns the event that keeps the claim. It is fired at once, and for no agent.
func (c Claim) Event() plans.Event {
	data, _ := json.Marshal(claimData{&c}) // It has only text and numbers.
	return plans.Event{Name: plans.EventName(fmt.Sprintf("%s was at %s", c.Truck, c.Stop)), Data: data}
}

// Claims returns the claims that a plan keeps.
func Claims(plan *plans.Plan) (claims []Claim) {
	for i := range plan.Events {
		var data claimData
		if event := &plan.Events[i]; event.Agent == "" && json.Unmarshal(event.Data, &data) == nil && data.Claim != nil && data.Claim.Event().Name == event.Name {
			claims = append(claims, *data.Claim)
		}
	}
	return claims
}

// Words returns a sentence such as "van1 says that it served mill at 09:40".
func (c Claim) Words(calendar present.Calendar) string {
	deed := "served"
	if c.Failed {
		deed = "could not serve"
	}
	return present.Clean(fmt.Sprintf("%s says that it %s %s at %s", c.Truck, deed, c.Stop, calendar.ToTheMinute(c.At)))
}
