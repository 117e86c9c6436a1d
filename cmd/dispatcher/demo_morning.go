package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/sim/simulator"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// demoMorning is one run of the demo's plan.
type demoMorning struct {
	plan *plans.Plan
	// number counts from 0.
	number int
	// driven is the van that a person drives, if any.
	driven plans.Agent
}

// play writes the records as they come, and the score unless the run is cancelled.
func (m demoMorning) play(ctx context.Context, out io.Writer, d *daemon.Daemon) error {
	run := client.RunID(fmt.Sprintf("demo-%d", m.number+1))
	printer, routine := present.NewPrinter(out, m.plan.Starts), routesheet.Routine{}
	fleet := simulator.Fleet{Daemon: d.Client(), Plan: m.plan, LeaveOut: m.driven, OnRecord: func(r client.Record) {
		if r.Agent == m.driven || !routine.Covers(r.Record) {
			r.At -= r.At % plans.Minute // at this speed the seconds only show the host's jitter
			_ = printer.Record(r.Record)
		}
	}}
	if m.driven != "" {
		routine.Learn(m.plan) // the other vans' steps would scroll the link away
		fleet.OnStart = func() error {
			link, err := d.Link(ctx, run, m.driven)
			if err == nil {
				_, err = fmt.Fprintf(out, "Open the link of %s:\n\n  %s\n\n", m.driven, link)
			}
			return err
		}
	}
	score, err := fleet.Drive(ctx, run, m.day())
	if errors.Is(err, simulator.ErrCancelled) {
		return nil
	} else if err != nil {
		return remoteError(err)
	}
	fmt.Fprintln(out)
	return writeScore(out, "Run "+string(run)+":", m.plan, 0, score)
}

// day has one delay that another order of stops makes up for, and one that
// takes a handover and still costs a window. Then a van breaks down, unless a
// person drives it. Later mornings vary at random as well.
func (m demoMorning) day() simulator.Day {
	day := simulator.Day{Run: m.number, Delays: map[plans.EventName]plans.Time{
		"bakery.arrive": 35 * plans.Minute,
		"harbour.done":  47 * plans.Minute,
	}}
	if broken := []plans.Agent{"van2"}; !slices.Contains(broken, m.driven) {
		day.Changes = []simulator.Change{{At: 97 * plans.Minute, Amendment: plans.Amendment{RemoveTrucks: broken}}}
	}
	if m.number > 0 {
		day.Noise = 0.2
	}
	return day
}
