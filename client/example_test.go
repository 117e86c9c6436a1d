package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/plans"
)

const delivery = `
unit: m
events:
  - {name: leave, agent: van}
  - {name: arrive, agent: van, observed: true, after: {event: leave, min: 0, max: 30}}
  - {name: unload, agent: van}
constraints:
  - {name: on site, from: arrive, to: unload, min: 0}
  - {name: closing time, to: unload, max: 2h}
`

func check[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// started stands in for "dispatcher serve" and "dispatcher start".
func started(ctx context.Context, run client.RunID) (_ *client.Client, stop func()) {
	d := check(daemon.Start(ctx, daemon.DefaultConfig()))
	conn := check(nats.Connect(d.NATSURL(), nats.MaxReconnects(-1)))
	c := client.New(conn)
	check(c.Start(ctx, run, check(plans.Parse("delivery.yaml", []byte(delivery))), client.StartOptions{}))
	return c, func() {
		conn.Close()
		d.Close()
	}
}

// A truck follows its orders and reports back.
func Example() {
	ctx := context.Background()
	c, stop := started(ctx, "monday")
	defer stop()

	for record, err := range c.Follow(ctx, "monday", "van", 0) {
		if err != nil {
			log.Fatal(err)
		}
		if record.Type == dispatch.TypeFire {
			fmt.Println("order:", record.Event)
		}
		if record.Event == "leave" {
			check(c.Report(ctx, "monday", "van", client.Report{Event: "arrive"}))
		}
	}
	fmt.Println(check(c.Status(ctx, "monday")).State)
	// Output:
	// order: leave
	// order: unload
	// met
}

// A hard plan is compiled beforehand, for as long as that takes.
func ExampleClient_StartCompiled() {
	ctx := context.Background()
	c, stop := started(ctx, "monday")
	defer stop()

	plan := check(plans.Parse("delivery.yaml", []byte(delivery)))
	file := check(check(compile.Compile(ctx, plan, compile.Options{})).MarshalBinary())
	status := check(c.StartCompiled(ctx, "tuesday", file, client.StartOptions{}))
	fmt.Println(status.Run, status.State)
	// Output: tuesday on_track
}

func ExampleClient_Query() {
	ctx := context.Background()
	c, stop := started(ctx, "monday")
	defer stop()

	answer := check(c.Query(ctx, "monday", client.Query{Did: plans.Times{"arrive": 25 * plans.Minute}}))
	fmt.Println(answer.Windows["unload"])
	// Output: [{25m 2h}]
}

func ExampleClient_Amend() {
	ctx := context.Background()
	c, stop := started(ctx, "monday")
	defer stop()

	hold := plans.Amendment{Holds: []plans.Hold{{Event: "unload", Until: 3 * plans.Hour}}}
	_, err := c.Amend(ctx, "monday", client.AmendRequest{Amendment: hold})
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Code == client.ErrInfeasible {
		fmt.Println("misses by", refusal.Conflict.Miss)
	}
	// Output: misses by 1h
}

func ExampleClient_Watch() {
	ctx := context.Background()
	c, stop := started(ctx, "monday")
	defer stop()

	check(c.Cancel(ctx, "monday"))
	for record, err := range c.Watch(ctx, "monday", 0) {
		fmt.Println(record.Seq, record.Type, err)
	}
	// Output:
	// 1 fire <nil>
	// 2 done <nil>
}
