//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

const relayLegs = 5

// relay has no deadline, so it waits for its reports for as long as they take. Each leg
// also sets off a timer. ballast is how many events with the largest data come at the end.
func relay(t testing.TB, timer plans.Time, ballast int) *plans.Plan {
	var events, constraints strings.Builder
	for leg := range relayLegs {
		fmt.Fprintf(&events, "- {name: leg%d.go, agent: north}\n- {name: leg%[1]d.done, agent: north, observed: true}\n", leg)
		fmt.Fprintf(&constraints, "- {from: leg%d.go, to: leg%[1]d.done, min: 0}\n", leg)
		if leg > 0 {
			fmt.Fprintf(&events, "- {name: leg%d.reminder, agent: office}\n", leg)
			fmt.Fprintf(&constraints, "- {from: leg%d.done, to: leg%d.go, min: 0}\n", leg-1, leg)
			fmt.Fprintf(&constraints, "- {from: leg%d.go, to: leg%[1]d.reminder, min: %d}\n", leg, timer/plans.Millisecond)
		}
	}
	for i := range ballast {
		fmt.Fprintf(&events, "- {name: ballast%d, agent: office, data: %s}\n", i, strings.Repeat("x", plans.MaxDataBytes-16))
		fmt.Fprintf(&constraints, "- {from: leg%d.done, to: ballast%d, min: 0}\n", relayLegs-1, i)
	}
	return testbed.Must(plans.Parse("relay", fmt.Appendf(nil, "unit: ms\nevents:\n%sconstraints:\n%s", &events, &constraints)))(t)
}

// obeyAtOnce reports what an order of a relay or a tour leads to. To do so again changes nothing.
func (tr *traffic) obeyAtOnce(ctx context.Context, c *client.Client, _ client.Status, order client.Record, _ *rand.Rand) error {
	name, step, _ := strings.Cut(string(order.Event), ".")
	switch stop := plans.StopName(name); {
	case order.Agent == "office":
		return nil
	case step == "go" && !strings.HasPrefix(name, "leg"):
		return tr.report(ctx, c, order, client.Report{Event: stop.Arrive()})
	default:
		return tr.report(ctx, c, order, client.Report{Event: stop.Done()})
	}
}
