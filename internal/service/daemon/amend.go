package daemon

import (
	"context"
	"encoding/json"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

// maxRequestID limits the id of an amendment, which the run remembers.
const maxRequestID = 128

// handleAmend turns an amendment into the input of a step, and answers once that is journalled. A
// retry of the same id gets the first answer.
func (r *run) handleAmend(q *request) error {
	// The amendment is parsed separately, so that its times may be in the plan's unit or on its clock.
	wanted, err := decode[struct {
		client.AmendRequest
		Amendment json.RawMessage `json:"amendment"`
	}](q.msg.Data, maxRequestBytes)
	if err != nil {
		return err
	}
	amendment, err := plans.ParseAmendment("amendment", wanted.Amendment, r.currentPlan())
	if err != nil {
		return err
	}
	if len(wanted.ID) > maxRequestID {
		return refuse(client.ErrLimit, "an amendment's id has at most %d bytes", maxRequestID)
	}
	if first, applied := r.amended[wanted.ID]; applied && wanted.ID != "" {
		return reply(q, first)
	}
	now, err := r.takeDueSteps(true)
	switch {
	case err != nil:
		return err
	case r.over():
		return dispatch.ErrFinished
	case wanted.DryRun:
		return r.dryRun(q, now, amendment)
	}
	step := journal.Step{Now: now, Input: dispatch.Input{Amendment: &amendment}, RequestID: wanted.ID}
	if err := r.applyStep(step, q.arrived, q.arrived); err != nil {
		return err
	}
	return reply(q, r.amended[wanted.ID])
}

// dryRun answers with what would follow from an amendment, on a copy of the situation.
func (r *run) dryRun(q *request, now plans.Time, amendment plans.Amendment) error {
	situation := r.machine.Situation()
	return replyWithSearch(r, q, func(ctx context.Context) (client.Amended, error) {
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

func (r *run) handleCancel(q *request) error {
	now, err := r.takeDueSteps(true)
	switch {
	case err != nil, r.outcome == client.Cancelled:
	case r.over():
		err = dispatch.ErrFinished
	default:
		err = r.applyStep(journal.Step{Now: now, Input: dispatch.Input{Cancel: true}}, q.arrived, q.arrived)
	}
	if err != nil {
		return err
	}
	return r.handleStatus(q)
}
