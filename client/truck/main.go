// Command truck is a small client to copy from. It follows one agent's orders,
// and plays the driver: it takes a while over each, and reports back.
//
//	go run ./client/truck -run monday -agent truck7
//
// It uses only the agent's own subjects, so it works under deploy/nats/users.conf.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

func main() {
	url := flag.String("nats", nats.DefaultURL, "URL of the NATS server")
	run := flag.String("run", "monday", "the run")
	agent := flag.String("agent", "truck7", "this truck")
	work := flag.Duration("work", 2*time.Second, "real time that each order takes")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	conn, err := nats.Connect(*url, nats.MaxReconnects(-1), nats.CustomInboxPrefix("_INBOX_"+*agent))
	if err == nil {
		defer conn.Close()
		err = drive(ctx, client.New(conn), client.RunID(*run), plans.Agent(*agent), *work, os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// answers maps the end of an order's name to that of the report that answers
// it: first for the stops of a tour, then for the example plans.
var answers = map[string]string{".go": ".arrive", ".begin": ".done", "_in": "_out"}

func drive(ctx context.Context, c *client.Client, run client.RunID, agent plans.Agent, work time.Duration, out io.Writer) error {
	// A real truck would store the seq of the last order that it carried out, and
	// pass it here after a restart.
	for record, err := range c.Follow(ctx, run, agent, 0) {
		if err != nil {
			return err
		}
		if record.Type != dispatch.TypeFire {
			continue
		}
		fmt.Fprintf(out, "order %q %s\n", record.Event, record.Data)
		for order, answer := range answers {
			if stop, ok := strings.CutSuffix(string(record.Event), order); ok {
				time.Sleep(work)
				// With its time, the report stays true however long it takes to get through.
				receipt, err := c.Report(ctx, run, agent, client.Report{Event: plans.EventName(stop + answer), Time: time.Now()})
				if err != nil {
					return err
				}
				fmt.Fprintf(out, "reported %q\n", receipt.Event)
			}
		}
	}
	return nil
}
