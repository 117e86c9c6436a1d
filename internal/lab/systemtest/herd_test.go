//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

// herd is many relays that are live at once and cost little: one client reports for each
// in turn, and only the plain subscribers listen.
type herd struct {
	*traffic
	client *client.Client
	plan   *plans.Plan
	name   string
	runs   []client.RunID
}

// tend keeps a number of runs live until enough ends, and then sees them all to their ends.
func (h *herd) tend(enough context.Context, size int, started func()) (err error) {
	const pace = 200 * time.Millisecond
	type runner struct {
		run client.RunID
		leg int
	}
	live := make([]runner, size)
	advance := func(r *runner) (err error) {
		ctx, cancel := context.WithTimeout(h.t.Context(), 5*testbed.Patience)
		defer cancel()
		if r.run == "" || r.leg == relayLegs {
			*r = runner{run: client.RunID(fmt.Sprint(h.name, "-", len(h.runs)))}
			h.runs = append(h.runs, r.run)
			_, err = h.start(ctx, h.client, r.run, h.plan)
		} else {
			order := client.Record{Run: r.run}
			order.Agent = trucks[0]
			err = h.report(ctx, h.client, order, client.Report{Event: plans.EventName(fmt.Sprintf("leg%d.done", r.leg))})
			r.leg++
		}
		if err != nil {
			return fmt.Errorf("run %s: %w", r.run, err)
		}
		return nil
	}
	// Some begin further on, so that runs end all the time.
	for i := range live {
		for range 1 + i%relayLegs {
			if err == nil {
				err = advance(&live[i])
			}
		}
	}
	started()
	for i := 0; size > 0 && err == nil && enough.Err() == nil; i++ {
		err = advance(&live[i%size])
		time.Sleep(pace)
	}
	for i := range live {
		for err == nil && live[i].leg < relayLegs {
			err = advance(&live[i])
		}
	}
	return err
}
