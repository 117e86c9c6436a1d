package plans

import (
	"bytes"
	"fmt"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/text"
)

// ReportLine is one line of a reports file: what the world says during a replay.
type ReportLine struct {
	Event EventName `json:"event"`
	// Exactly one of At and Takes is set. Takes counts from the event's [After] event.
	At    *Time `json:"at_ms,omitempty"`
	Takes *Time `json:"takes_ms,omitempty"`
	// Received is when the report reaches the dispatcher, or nil for at once.
	Received *Time `json:"received_ms,omitempty"`
	// Correction insists on a time that was reported and corrected before.
	Correction bool `json:"correction,omitempty"`
	// Line is the place in the file, from 1.
	Line int `json:"-"`
}

// ParseReports reads a reports file, which has one JSON object a line, and
// keeps its order. Events are checked against the plan, unless it is nil: a
// run that is amended may gain events.
func ParseReports(file string, data []byte, plan *Plan) ([]ReportLine, error) {
	if err := checkSize(file, data); err != nil {
		return nil, err
	}
	data, err := text.Decode(data)
	if err != nil {
		return nil, &FileError{File: file, Cause: err}
	}
	r := &reader{Reader: document.Reader{File: file}, unit: Millisecond}
	events := map[EventName]Event{}
	if plan != nil {
		for _, e := range plan.Events {
			events[e.Name] = e
		}
	}
	var reports []ReportLine
	number := 0
	for line := range bytes.Lines(data) {
		number++
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '#' {
			continue
		}
		n, err := document.ParseJSON(file, line, number)
		if err != nil {
			return nil, fmt.Errorf("%w; a reports file has one JSON object on each line", err)
		}
		report := r.report(n)
		switch e, known := events[report.Event]; {
		case plan == nil:
		case !known:
			_, err := plan.Find(report.Event)
			r.Check(n, err)
		case !e.Observed:
			r.Fail(n, "%q is fired by the dispatcher; only observed events are reported", e.Name)
		case report.Takes != nil && e.After == nil:
			r.Fail(n, "takes_ms counts from the event's after, but %q has none; use at_ms", e.Name)
		}
		if r.Err != nil {
			return nil, r.Err
		}
		reports = append(reports, report)
	}
	return reports, nil
}

func (r *reader) report(n document.Node) ReportLine {
	r.Keys(n, "a report", "event", "at_ms", "takes_ms", "received_ms", "correction")
	milliseconds := func(key string) *Time {
		if !n.Get(key).Given() {
			return nil
		}
		t := r.duration(n.Get(key), key, 0)
		if t < 0 {
			r.Fail(n, "%s must not be negative", key)
		}
		return &t
	}
	report := ReportLine{
		Event:      r.eventName(r.Need(n, "a report", "event"), "event"),
		At:         milliseconds("at_ms"),
		Takes:      milliseconds("takes_ms"),
		Received:   milliseconds("received_ms"),
		Correction: r.Bool(n.Get("correction"), "correction"),
		Line:       n.Line(),
	}
	if (report.At == nil) == (report.Takes == nil) {
		r.Fail(n, "a report needs either at_ms or takes_ms")
	}
	return report
}
