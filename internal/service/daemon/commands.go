package daemon

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/service/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// maxRequestID limits the id of an amendment, which the run remembers.
const maxRequestID = 128

// handlers answer a request for a started run, or return why not.
var handlers = map[wire.Verb]func(*run, *request) error{
	wire.Start:   (*run).startAgain,
	wire.Report:  (*run).report,
	wire.Amend:   (*run).amend,
	wire.Cancel:  (*run).cancel,
	wire.Status:  (*run).sendStatus,
	wire.Inspect: (*run).inspect,
	wire.Plan:    (*run).sendPlan,
	wire.Query:   (*run).query,
	wire.Advice:  (*run).sendAdvice,
	wire.Records: (*run).sendRecords,
	wire.Export:  (*run).export,
}

// handle answers a request and publishes what follows from it. It fails only
// if the run must be resumed from its journal.
func (r *run) handle(q *request) error {
	err := guard(func() error {
		switch {
		case r.state != nil:
			return handlers[q.verb](r, q)
		case q.verb == wire.Start:
			return r.start(q)
		}
		return refuse(client.ErrNoRun, "there is no run %s", r.id)
	})
	_, lost := errors.AsType[*lostError](err)
	_, bug := errors.AsType[*panicError](err)
	switch {
	case errors.Is(err, journal.ErrFenced), errors.Is(err, context.Canceled):
		q.refuse(errMoving)
	case lost:
		q.refuse(unavailable(err))
	case err != nil:
		q.refuse(err)
	}
	if lost || bug {
		return err
	}
	return r.publish()
}

func (r *run) report(q *request) error {
	report, err := decode[client.Report](q.msg.Data, maxReportBytes)
	if err != nil {
		return err
	}
	event, exists := r.roles.of(report.Event)
	timed := report.At != nil || !report.Time.IsZero()
	switch {
	case report.Event == "":
		return refuse(client.ErrInvalid, `a report names its event: {"event":"NAME"}`)
	case q.agent != "" && exists && event.agent != q.agent:
		return refuse(client.ErrForbidden, "%s is not an event of %s", report.Event, q.agent)
	case report.At != nil && !report.Time.IsZero():
		return refuse(client.ErrInvalid, "a report has at_ms or time, not both")
	case report.Correction && !timed:
		return refuse(client.ErrInvalid, "a correction needs at_ms or time")
	}
	now, err := r.catchUp(true)
	if err != nil {
		return err
	}
	known, happened := r.machine.Time(report.Event)
	at := now
	switch {
	case report.At != nil:
		at = *report.At
	case timed:
		at = r.clock.At(report.Time)
	case happened:
		at = known
	}
	wasImplied := r.implied[report.Event]
	input := dispatch.Input{Reports: []dispatch.Report{{Event: report.Event, At: at, Correction: report.Correction}}}
	switch {
	case happened && at == known && event.observed && !wasImplied:
	case r.over():
		// The machine only says whether it lets the report pass, so there is nothing to journal.
		_, err = r.machine.Step(now, input)
	default:
		err = r.take(q, now, input, "")
	}
	if err != nil {
		return err
	}
	at, _ = r.machine.Time(report.Event)
	confirmed := wasImplied && !r.implied[report.Event]
	answer(q, client.Receipt{Event: report.Event, At: at, Repeat: happened && at == known && !confirmed}, nil)
	return nil
}

func (r *run) amend(q *request) error {
	// The amendment is read apart, so that its times may be in the plan's unit or on its clock.
	wanted, err := decode[struct {
		client.AmendRequest
		Amendment json.RawMessage `json:"amendment"`
	}](q.msg.Data, maxRequestBytes)
	if err != nil {
		return err
	}
	amendment, err := plans.ParseAmendment("amendment", wanted.Amendment, r.machine.Catalog().Compact())
	if err != nil {
		return err
	}
	if len(wanted.ID) > maxRequestID {
		return refuse(client.ErrLimit, "an amendment's id has at most %d bytes", maxRequestID)
	}
	if seq, applied := r.amended[wanted.ID]; applied && wanted.ID != "" {
		answer(q, client.Amended{Seq: seq}, nil)
		return nil
	}
	now, err := r.catchUp(true)
	switch {
	case err != nil:
		return err
	case r.over():
		return dispatch.ErrFinished
	case wanted.DryRun:
		return r.rehearse(q, now, amendment)
	}
	if err := r.take(q, now, dispatch.Input{Amendment: &amendment}, wanted.ID); err != nil {
		return err
	}
	answer(q, client.Amended{Seq: r.amended[wanted.ID]}, nil)
	return nil
}

func (r *run) rehearse(q *request, now plans.Time, amendment plans.Amendment) error {
	situation := r.machine.Situation()
	return search(r, q, func(ctx context.Context) (client.Amended, error) {
		amended, err := advance(situation, now, nil)
		if err == nil {
			amended, err = amended.Amend(amendment)
		}
		if err != nil {
			return client.Amended{}, err
		}
		outlook, err := amended.Ask(ctx, dispatch.Question{Schedule: true})
		return client.Amended{Outlook: &outlook}, err
	})
}

func (r *run) cancel(q *request) error {
	now, err := r.catchUp(true)
	switch {
	case err != nil, r.outcome == client.Cancelled:
	case r.over():
		err = dispatch.ErrFinished
	default:
		err = r.take(q, now, dispatch.Input{Cancel: true}, "")
	}
	if err != nil {
		return err
	}
	return r.sendStatus(q)
}
