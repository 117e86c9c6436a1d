// Command truck is a small client to copy from. It follows one agent's orders,
// and plays the driver: it takes a while over each, and reports back.
//
//	go run ./client/truck -run monday -agent truck7
//
// It uses only the agent's own subjects, so it works under deploy/nats/users.conf.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"slices"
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

// driver carries out one order at a time.
type driver struct {
	// orders lists those that are still to be answered, the present one first.
	orders []plans.EventName
	// standing is the last order to drive somewhere.
	standing plans.EventName
}

// hear takes in a record, and reports whether it changes the present order.
func (d *driver) hear(record client.Record) bool {
	before := d.present()
	switch {
	case record.Type == dispatch.TypeFire && answerTo(record.Event) != "":
		if strings.HasSuffix(string(record.Event), ".go") {
			d.standing = record.Event
		} else if strings.HasSuffix(string(record.Event), ".begin") {
			// The truck is at a stop, though perhaps not the one that it was sent to.
			d.drop(answerTo(d.standing))
		}
		if strings.HasSuffix(string(record.Event), "_in") {
			d.orders = append(d.orders, record.Event)
		} else {
			// On a tour the latest order comes first: a rest interrupts a drive, which goes on after it.
			d.orders = slices.Insert(d.orders, 0, record.Event)
		}
	case record.Type == dispatch.TypeReport, record.Type == dispatch.TypeImplied:
		d.drop(record.Event)
	case record.Type == dispatch.TypeWithdraw:
		d.drop(answerTo(record.Event))
	case record.Type == dispatch.TypeReroute && len(record.Events) > 0 && record.Events[0] == d.standing:
		// After a stop out of turn the order stands, and is not fired again.
		if !slices.Contains(d.orders, d.standing) {
			d.orders = append(d.orders, d.standing)
		}
	}
	return d.present() != before
}

func (d *driver) present() plans.EventName {
	if len(d.orders) == 0 {
		return ""
	}
	return d.orders[0]
}

// drop forgets the order that a report answers.
func (d *driver) drop(report plans.EventName) {
	d.orders = slices.DeleteFunc(d.orders, func(order plans.EventName) bool { return answerTo(order) == report })
}

func answerTo(order plans.EventName) plans.EventName {
	for ending, answer := range answers {
		if stop, ok := strings.CutSuffix(string(order), ending); ok {
			return plans.EventName(stop + answer)
		}
	}
	return ""
}

func drive(ctx context.Context, c *client.Client, run client.RunID, agent plans.Agent, work time.Duration, out io.Writer) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	records := make(chan client.Record)
	go func() {
		// A real truck would store the seq of the last order that it carried out, and
		// pass it here after a restart.
		for record, err := range c.Follow(ctx, run, agent, 0) {
			if err != nil {
				stop(err)
				return
			}
			select {
			case records <- record:
			case <-ctx.Done():
			}
		}
		close(records)
	}()
	var d driver
	var finished <-chan time.Time
	for {
		select {
		case record, more := <-records:
			if !more {
				return nil
			}
			if record.Type == dispatch.TypeFire {
				fmt.Fprintf(out, "order %q %s\n", record.Event, record.Data)
			}
			if record.Type == dispatch.TypeWithdraw {
				fmt.Fprintf(out, "withdrawn %q\n", record.Event)
			}
			changed := d.hear(record)
			if !changed {
				continue
			}
		case <-finished:
			// With its time, the report stays true however long it takes to get through.
			event := answerTo(d.present())
			switch _, err := c.Report(ctx, run, agent, client.Report{Event: event, Time: time.Now()}); {
			case errors.Is(err, client.ErrForbidden):
				// The report has crossed the record that withdraws its order.
				fmt.Fprintf(out, "refused %q\n", event)
			case err != nil:
				return err
			default:
				fmt.Fprintf(out, "reported %q\n", event)
			}
			d.drop(event)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		finished = nil
		if d.present() != "" {
			finished = time.After(work)
		}
	}
}
