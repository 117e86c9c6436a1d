package driver

import (
	"context"
	"crypto/hmac"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// truck is what one request knows of a link's truck.
type truck struct {
	Link
	backend Backend
	status  client.Status
	plan    *plans.Plan
	tour    *plans.Tour
	// facts are the truck's own, from its records up to the seq last. reported marks those that
	// were reported, and not fired or implied.
	facts    plans.Times
	reported map[plans.EventName]bool
	last     dispatch.Seq
}

// load checks the link and reads the truck's state. Called again, it reads only the new records.
func (t *truck) load(ctx context.Context) error {
	origin, err := t.backend.Check(ctx, t.Link)
	if err != nil {
		return err
	}
	for more := true; more; {
		page, err := t.backend.Records(ctx, t.Run, t.Truck, t.last)
		if err != nil {
			return err
		}
		more = page.More
		for _, record := range page.Records {
			t.observe(record.Record)
		}
	}
	// After the records, so that no order is later than the time that the phone is told.
	t.status, err = t.backend.Status(ctx, t.Run)
	if err != nil {
		return err
	}
	t.plan, err = t.backend.PlanAt(ctx, t.status)
	if err != nil {
		return err
	}
	own := slices.IndexFunc(t.plan.Tours, func(tour plans.Tour) bool { return tour.Truck == t.Truck })
	if own < 0 || !origin.Equal(t.status.Clock.Origin) {
		return ErrNoLink
	}
	t.tour = &t.plan.Tours[own]
	return nil
}

func (t *truck) observe(r dispatch.Record) {
	t.last = r.Seq
	switch r.Type {
	case dispatch.TypeFire, dispatch.TypeImplied, dispatch.TypeReport:
		t.facts[r.Event] = r.At
		t.reported[r.Event] = r.Type == dispatch.TypeReport
	case dispatch.TypeWithdraw:
		delete(t.facts, r.Event)
	}
}

// button is one that a driver can press.
type button string

const (
	arrived button = "arrived"
	done    button = "done"
	failed  button = "failed"
	late    button = "late"
)

// press is a report as the phone keeps it. At is when it took place, or for late when it is expected.
type press struct {
	Stop    plans.StopName `json:"stop"`
	Button  button         `json:"button"`
	At      plans.Time     `json:"at_ms"`
	Note    string         `json:"note"`
	Receipt string         `json:"receipt"`
}

func (t *truck) receipt(stop plans.StopName) string {
	return t.backend.Receipt(t.Link, t.status.Clock.Origin, stop)
}

func (t *truck) indexOf(stop plans.StopName) int {
	return slices.IndexFunc(t.tour.Stops, func(s plans.Stop) bool { return s.Name == stop })
}

// reclaim moves a stop back that was given to another truck while this one, out of signal,
// went there. The run refuses that once the other has left for it.
func (t *truck) reclaim(ctx context.Context, p press) error {
	back := plans.Amendment{MoveStops: []plans.StopMove{{Stop: p.Stop, Truck: t.Truck}}, Force: true}
	_, err := t.backend.Amend(ctx, t.Run, client.AmendRequest{ID: fmt.Sprint(p.Receipt, p.At), Amendment: back})
	if errors.Is(err, client.ErrUnavailable) || errors.Is(err, client.ErrBusy) {
		return err
	}
	return t.load(ctx)
}

// fileClaim keeps a report that the run cannot take, where the operator will see it.
func (t *truck) fileClaim(ctx context.Context, p press) (refusal string, _ error) {
	claim := routesheet.Claim{Truck: t.Truck, Stop: p.Stop, At: max(0, min(p.At, t.status.Now)), Failed: p.Button == failed}
	request := client.AmendRequest{ID: "claim" + p.Receipt, Amendment: plans.Amendment{AddEvents: []plans.Event{claim.Event()}, Force: true}}
	switch _, err := t.backend.Amend(ctx, t.Run, request); {
	case errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrBusy):
		return "", err
	case err != nil:
		return fmt.Sprintf("%s is no longer your stop. Tell the office that you were there.", p.Stop), nil //nolint:nilerr // The phone must not send it again.
	}
	return fmt.Sprintf("%s is no longer your stop. The office has your report.", p.Stop), nil
}

// report passes a press on unless the run has it already, so it can be sent any number of times.
func (t *truck) report(ctx context.Context, p press) (refusal string, err error) {
	shown := hmac.Equal([]byte(p.Receipt), []byte(t.receipt(p.Stop)))
	if p.Receipt != "" && !shown {
		return fmt.Sprintf("A report on %s from another day was dropped.", p.Stop), nil
	}
	if shown && t.indexOf(p.Stop) < 0 && p.Button != late {
		if err := t.reclaim(ctx, p); err != nil {
			return "", err
		}
	}
	own := t.indexOf(p.Stop)
	if own < 0 && shown && (p.Button == done || p.Button == failed) {
		return t.fileClaim(ctx, p)
	}
	if own < 0 {
		return fmt.Sprintf("%s is no longer your stop.", p.Stop), nil
	}
	// A phone's clock may run a little fast.
	r := client.Report{Event: p.Stop.Done(), At: new(max(0, min(p.At, t.status.Now)))}
	_, there := t.facts[p.Stop.Arrive()]
	switch p.Button {
	case arrived:
		r.Event = p.Stop.Arrive()
	case failed:
		r.Outcome, r.Note = plans.Failed, p.Note
	case late:
		r.Expected, r.At = true, &p.At
		if !there {
			r.Event = p.Stop.Arrive()
		}
	case done:
	default:
		return "The report could not be read.", nil
	}
	at, happened := t.facts[r.Event]
	switch {
	case p.Button == late && (happened || p.At <= t.status.Now):
		return "", nil
	case t.reported[r.Event] && (p.Button != failed || t.tour.Stops[own].Failed):
		return "", nil
	case t.reported[r.Event]:
		r.At = &at
	}
	_, err = t.backend.Report(ctx, t.Run, t.Truck, r)
	switch {
	case errors.Is(err, client.ErrFinished):
		return fmt.Sprintf("The day was closed before your report on %s came. Tell the office.", p.Stop), nil
	case errors.Is(err, client.ErrInvalid), errors.Is(err, client.ErrForbidden), errors.Is(err, client.ErrLimit):
		return fmt.Sprintf("Your report on %s was not taken. Tell the office.", p.Stop), nil
	}
	return "", err
}
