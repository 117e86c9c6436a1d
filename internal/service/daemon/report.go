package daemon

import (
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// maxNotedBytes leaves a report room for a note in which JSON escapes every character.
const maxNotedBytes = 2 * maxReportBytes

func (r *run) report(q *request) error {
	report, err := decode[client.Report](q.msg.Data, maxNotedBytes)
	if err == nil {
		err = checkReport(report)
	}
	if err != nil {
		return err
	}
	// This comes first, since a step that is due may give the event to another truck.
	now, err := r.catchUp(true)
	if err != nil {
		return err
	}
	event, exists := r.roles.of(report.Event)
	if q.agent != "" && exists && event.agent != q.agent {
		return refuse(client.ErrForbidden, "%s is not an event of %s", report.Event, q.agent)
	}
	known, happened := r.machine.Time(report.Event)
	at := now
	switch {
	case report.At != nil:
		at = *report.At
	case !report.Time.IsZero():
		at = r.clock.At(report.Time)
	case happened:
		at = known
	}
	input := dispatch.Input{Reports: []dispatch.Report{{
		Event: report.Event, At: at, Correction: report.Correction, Outcome: report.Outcome, Note: report.Note, Expected: report.Expected,
	}}}
	onlyATime := report.Outcome == "" && report.Note == "" && !report.Expected
	switch {
	case happened && at == known && onlyATime && event.observed && !r.implied[report.Event]:
	case r.over():
		// The machine only says whether it lets the report pass, so there is nothing to journal.
		_, err = r.machine.Step(now, input)
	default:
		err = r.take(q, now, input, "")
	}
	if err != nil {
		return err
	}
	answer(q, r.receipt(input.Reports[0]), nil)
	return nil
}

func checkReport(report client.Report) error {
	timed := report.At != nil || !report.Time.IsZero()
	switch {
	case report.Event == "":
		return refuse(client.ErrInvalid, `a report names its event: {"event":"NAME"}`)
	case report.At != nil && !report.Time.IsZero():
		return refuse(client.ErrInvalid, "a report has at_ms or time, not both")
	case report.Correction && !timed:
		return refuse(client.ErrInvalid, "a correction needs at_ms or time")
	case report.Expected && !timed:
		return refuse(client.ErrInvalid, "an expected event needs at_ms or time")
	case report.Expected && (report.Correction || report.Outcome != "" || report.Note != ""):
		return refuse(client.ErrInvalid, "an expected event has no correction, outcome or note")
	}
	return plans.CheckOutcome(report.Outcome, report.Note)
}

// receipt answers a report whose records, if it made any, are still fresh.
func (s *state) receipt(report dispatch.Report) client.Receipt {
	news := slices.ContainsFunc(s.fresh, func(r dispatch.Record) bool {
		return r.Event == report.Event && (r.Type == dispatch.TypeReport || r.Type == dispatch.TypeExpect)
	})
	at, happened := s.machine.Time(report.Event)
	if !happened {
		at = report.At
	}
	return client.Receipt{Event: report.Event, At: at, Repeat: !news, Expected: report.Expected && !happened}
}
