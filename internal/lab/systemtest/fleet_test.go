//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

// changingFleet is a day of a few real seconds on which north is held up, west
// breaks down, an order comes in, a stop fails and south has to rest.
func changingFleet(t testing.TB) day {
	plan := testbed.Must(plans.ParseCompact("fleet", []byte(`
unit: m
handover: true
open_until: 20
travel:
  places: [depot, a, b, c, d]
  times: [[0, 3, 3, 3, 3], [3, 0, 3, 3, 3], [3, 3, 0, 3, 3], [3, 3, 3, 0, 3], [3, 3, 3, 3, 0]]
tours:
  - truck: north
    from: depot
    stops: [{name: n1, place: a, service: 1, window: [0, 5]}, {name: n2, place: b, service: 1, window: [0, 30]}]
  - truck: south
    from: depot
    rest: {after_driving: 7, lasts: 2}
    stops:
      - {name: s1, place: c, service: 1, pinned: true}
      - {name: s2, place: d, service: 1, pinned: true}
      - {name: s3, place: a, service: 1, pinned: true}
  - truck: west
    from: depot
    stops: [{name: w1, place: d, service: 1}, {name: w2, place: c, service: 1}]
`)))(t)
	return day{plan, []plans.Agent{"north", "south", "west"}, (*traffic).driveFleet}
}

func (tr *traffic) driveFleet(ctx context.Context, c *client.Client, status client.Status, order client.Record, random *rand.Rand) error {
	name, step, _ := strings.Cut(string(order.Event), ".")
	stop := plans.StopName(name)
	report, takes := client.Report{Event: stop.Done()}, plans.Minute
	if step == "go" {
		report.Event, takes = stop.Arrive(), plans.Time(150+random.IntN(60))*plans.Second
	}
	switch {
	case order.Agent == "west":
		return tr.amend(ctx, c, order.Run, plans.Amendment{RemoveTrucks: []plans.Agent{"west"}})
	case order.Event == "n1.go":
		takes = 45 * plans.Minute
		delay := client.Report{Event: report.Event, At: new(status.Clock.Now() + takes), Expected: true}
		if _, err := c.Report(ctx, order.Run, order.Agent, delay); err != nil {
			return fmt.Errorf("announcing a delay: %w", err)
		}
	case order.Event == "s1.begin":
		report.Outcome, report.Note = plans.Failed, "nobody there"
		tr.note(order.Run, func(e *evidence) { e.failed = append(e.failed, name) })
	case order.Event == "s2.go":
		rush := plans.Stop{Name: "rush", Place: "b", Service: plans.Minute}
		if err := tr.amend(ctx, c, order.Run, plans.Amendment{AddStops: []plans.NewStop{{Stop: rush}}, Force: true}); err != nil {
			return err
		}
		tr.note(order.Run, func(e *evidence) { e.events = append(e.events, string(rush.Name.Done())) })
	}
	time.Sleep(time.Duration(takes) * time.Millisecond / clusterSpeed)
	return tr.report(ctx, c, order, report)
}
