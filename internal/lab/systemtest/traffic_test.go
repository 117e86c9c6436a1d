//go:build unix

package systemtest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var trucks = []plans.Agent{"north", "south"}

// sharedDock has two trucks take turns at a dock. Some orders follow a report
// and some a timer, and any outage breaks deadlines, so that every kind of
// record is made.
func sharedDock(t testing.TB) *plans.Plan {
	const visits = 10
	var events, constraints strings.Builder
	for visit := range visits {
		for _, truck := range trucks {
			name := fmt.Sprint(truck, visit)
			fmt.Fprintf(&events, "- {name: %s.go, agent: %s, data: {visit: %d}}\n", name, truck, visit)
			fmt.Fprintf(&events, "- {name: %s.done, agent: %s, observed: true, after: {event: %[1]s.go, min: 20, max: 200}}\n", name, truck)
			fmt.Fprintf(&constraints, "- {from: %s.go, to: %[1]s.done, min: 0, max: 700}\n", name)
			if visit > 0 {
				fmt.Fprintf(&constraints, "- {from: %s%d.done, to: %s.go, min: %d, max: 900}\n", truck, visit-1, name, visit%2*150)
			}
		}
		fmt.Fprintf(&constraints, "- any: [{from: north%d.done, to: south%[1]d.go, min: 0}, {from: south%[1]d.done, to: north%[1]d.go, min: 0}]\n", visit)
	}
	return testbed.Must(plans.Parse("dock", fmt.Appendf(nil, "unit: s\nevents:\n%sconstraints:\n%s", &events, &constraints)))(t)
}

// day is a plan, and what its trucks and operators do on each order.
type day struct {
	plan   *plans.Plan
	trucks []plans.Agent
	obey   func(*traffic, context.Context, *client.Client, client.Status, client.Record, *rand.Rand) error
}

// traffic keeps runs going, and notes all that its clients see.
type traffic struct {
	t *testing.T

	mu   sync.Mutex
	seen map[client.RunID]*evidence
}

func newTraffic(t *testing.T) *traffic { return &traffic{t: t, seen: map[client.RunID]*evidence{}} }

func (tr *traffic) note(run client.RunID, change func(*evidence)) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if tr.seen[run] == nil {
		tr.seen[run] = &evidence{acknowledged: map[string]int64{}, followed: map[string][]string{}}
	}
	change(tr.seen[run])
}

func runOf(subject string) client.RunID { return client.RunID(strings.Split(subject, ".")[1]) }

func (tr *traffic) overhear(conn *nats.Conn) {
	testbed.Must(conn.Subscribe("dispatch.>", func(msg *nats.Msg) {
		tr.note(runOf(msg.Subject), func(e *evidence) { e.overheard = append(e.overheard, string(msg.Data)) })
	}))(tr.t)
}

// play starts a run and drives it to its end. ctx outlasts every fault.
func (tr *traffic) play(ctx context.Context, c *client.Client, run client.RunID, d day, random *rand.Rand) error {
	status, err := tr.start(ctx, c, run, d.plan)
	if err != nil {
		return err
	}
	return tr.drive(ctx, c, status, d, random)
}

func (tr *traffic) start(ctx context.Context, c *client.Client, run client.RunID, plan *plans.Plan) (client.Status, error) {
	tr.note(run, func(e *evidence) {
		for _, event := range plan.Events {
			e.events = append(e.events, string(event.Name))
		}
	})
	return c.Start(ctx, run, plan, client.StartOptions{})
}

// drive has the trucks obey a run's orders from the first, until it is done.
func (tr *traffic) drive(ctx context.Context, c *client.Client, status client.Status, d day, random *rand.Rand) error {
	run := status.Run
	failures := make([]error, len(d.trucks)+1)
	var clients sync.WaitGroup
	for i, truck := range d.trucks {
		random := rand.New(rand.NewPCG(random.Uint64(), 0))
		clients.Go(func() {
			failures[i] = tr.read(run, truck, c.Follow(ctx, run, truck, 0), func(order client.Record) error {
				return d.obey(tr, ctx, c, status, order, random)
			})
		})
	}
	failures[len(d.trucks)] = tr.read(run, "", c.Watch(ctx, run, 0), func(client.Record) error { return nil })
	clients.Wait()
	return errors.Join(failures...)
}

func (tr *traffic) read(run client.RunID, agent plans.Agent, records iter.Seq2[client.Record, error], obey func(client.Record) error) error {
	for record, err := range records {
		if err != nil {
			return fmt.Errorf("subscriber %q: %w", agent, err)
		}
		text, err := json.Marshal(record)
		tr.note(run, func(e *evidence) { e.followed[string(agent)] = append(e.followed[string(agent)], string(text)) })
		if err == nil && record.Type == dispatch.TypeFire {
			err = obey(record)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (tr *traffic) useDock(ctx context.Context, c *client.Client, status client.Status, order client.Record, random *rand.Rand) error {
	if order.Event == "north3.go" {
		hold := plans.Amendment{Holds: []plans.Hold{{Event: "north5.go", Until: order.At + 1000*plans.Second}}, Force: true}
		if err := tr.amend(ctx, c, order.Run, hold); err != nil {
			return err
		}
	}
	time.Sleep(time.Duration(20+random.IntN(180)) * time.Millisecond)
	report := client.Report{Event: plans.EventName(strings.Replace(string(order.Event), ".go", ".done", 1))}
	if random.IntN(2) == 0 {
		report.At = new(status.Clock.Now())
	}
	return tr.report(ctx, c, order, report)
}

func (tr *traffic) amend(ctx context.Context, c *client.Client, run client.RunID, change plans.Amendment) error {
	if _, err := c.Amend(ctx, run, client.AmendRequest{Amendment: change}); err != nil {
		return fmt.Errorf("amending: %w", err)
	}
	tr.note(run, func(e *evidence) { e.amendments++ })
	return nil
}

// report answers an order.
func (tr *traffic) report(ctx context.Context, c *client.Client, order client.Record, report client.Report) error {
	receipt, err := c.Report(ctx, order.Run, order.Agent, report)
	if err != nil {
		return fmt.Errorf("reporting %s: %w", report.Event, err)
	}
	if report.At != nil {
		receipt.At = *report.At
	}
	tr.note(order.Run, func(e *evidence) { e.acknowledged[string(report.Event)] = int64(receipt.At) })
	return nil
}
