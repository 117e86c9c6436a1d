package daemon

import (
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

// maxReportWithNoteBytes leaves a report room for a note in which JSON escapes every character.
const maxReportWithNoteBytes = 2 * maxReportBytes

// handleReport turns a report into the input of a step, and answers with a receipt once that is journalled.
func (r *run) handleReport(q *request) error {
	report, err := decode[client.Report](q.msg.Data, maxReportWithNoteBytes)
	if err == nil {
		err = checkFields(report)
	}
	if err != nil {
		return err
	}
	// This comes first, since a step that is due may give the event to another truck.
	now, err := r.takeDueSteps(true)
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
	case happened && at == known && onlyATime && event.observed && !r.implied[report.Event]: // It is a repeat.
	case r.over():
		// A finished machine only accepts or refuses the report, so there is nothing to journal.
		_, err = r.machine.Step(now, input)
	default:
		err = r.applyStep(journal.Step{Now: now, Input: input}, q.arrived, q.arrived)
	}
	if err != nil {
		return err
	}
	return reply(q, r.receipt(input.Reports[0]))
}

func checkFields(report client.Report) error {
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

// receipt answers a report. It must be called before afterStep clears newRecords.
func (s *state) receipt(report dispatch.Report) client.Receipt {
	news := slices.ContainsFunc(s.newRecords, func(r dispatch.Record) bool {
		return r.Event == report.Event && (r.Type == dispatch.TypeReport || r.Type == dispatch.TypeExpect)
	})
	at, happened := s.machine.Time(report.Event)
	if !happened {
		at = report.At
	}
	return client.Receipt{Event: report.Event, At: at, Repeat: !news, Expected: report.Expected && !happened}
}
