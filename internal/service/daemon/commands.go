package daemon

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/wire"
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

// outdatable has the refusals that another daemon's steps may have made wrong.
var outdatable = map[client.Code]bool{client.ErrNoRun: true, client.ErrInvalid: true, client.ErrForbidden: true, client.ErrInfeasible: true}

// handle answers a request and sees to what follows from it. It fails only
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
	// A former owner would refuse what its successor takes, and the client would not ask again.
	if err != nil && !lost && !bug && (r.state == nil || q.verb == wire.Report || q.verb == wire.Amend) && outdatable[refusalOf(err).Code] {
		if doubt := r.log.Vouch(r.ctx); doubt != nil {
			err = unavailable(doubt)
		}
	}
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
	return r.settle()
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
	if reply, applied := r.amended[wanted.ID]; applied && wanted.ID != "" {
		answer(q, reply, nil)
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
	answer(q, r.amended[wanted.ID], nil)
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
		return client.Amended{Outlook: &outlook, Placing: unlessEmpty(amended.Placing())}, err
	})
}

func unlessEmpty(placing dispatch.Placing) *dispatch.Placing {
	if len(placing.Placed)+len(placing.Stranded) == 0 {
		return nil
	}
	return &placing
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
