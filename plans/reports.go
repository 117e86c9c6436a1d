package plans

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/text"
)

// Outcome says how a stop ended. The zero value is that it was served.
type Outcome string

// Failed is the outcome of a stop at which nothing was loaded or unloaded.
const Failed Outcome = "failed"

// MaxNoteBytes limits the note of a report.
const MaxNoteBytes = 1000

// CheckOutcome checks what a report says of how a stop ended.
func CheckOutcome(outcome Outcome, note string) error {
	if outcome != "" && outcome != Failed {
		return fmt.Errorf("unknown outcome %.40q: it is %q, or left out", outcome, Failed)
	}
	if len(note) > MaxNoteBytes || !utf8.ValidString(note) {
		return fmt.Errorf("a note is UTF-8 of at most %d bytes", MaxNoteBytes)
	}
	return nil
}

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
	// Outcome and Note go with a stop's done.
	Outcome Outcome `json:"outcome,omitempty"`
	Note    string  `json:"note,omitempty"`
	// Expected, if set, is when the truck says at At that the event will take place.
	Expected *Time `json:"expected_ms,omitempty"`
	// Amend, if set, is applied at At, and the line has no event.
	Amend *Amendment `json:"amend,omitempty"`
	// Line is the place in the file, from 1.
	Line int `json:"-"`
}

// ParseReports reads a reports file, which has one JSON object a line, and
// keeps its order. Events are checked against the plan and what the file's
// amendments add to it, unless the plan is nil.
func ParseReports(file string, data []byte, plan *Plan) ([]ReportLine, error) {
	if err := checkSize(file, data); err != nil {
		return nil, err
	}
	data, err := text.Decode(data)
	if err != nil {
		return nil, &FileError{File: file, Cause: err}
	}
	r := &reader{Reader: document.Reader{File: file}, unit: Millisecond}
	var reports []ReportLine
	number := 0
	for line := range bytes.Lines(data) {
		number++
		line = bytes.TrimSpace(line)
		if len(line) == 0 || line[0] == '#' {
			continue
		}
		n, err := document.ParseJSON(file, line, number)
		if err != nil {
			return nil, fmt.Errorf("%w; a reports file has one JSON object on each line", err)
		}
		if n.Get("amend").Written() {
			reports = append(reports, r.amendLine(n, plan))
		} else {
			reports = append(reports, r.report(n))
		}
		if r.Err != nil {
			return nil, r.Err
		}
	}
	if plan != nil {
		if err := checkReports(file, reports, plan); err != nil {
			return nil, err
		}
	}
	return reports, nil
}

// restEvent matches the reports of a rest, which a run adds when it is due.
var restEvent = regexp.MustCompile(`-rest\d+\.(arrive|done)$`)

func checkReports(file string, reports []ReportLine, plan *Plan) (err error) {
	all := &Plan{Events: slices.Clip(plan.Events)}
	for _, report := range reports {
		if report.Amend != nil {
			all.Events = append(all.Events, report.Amend.addedEvents()...)
		}
	}
	events := all.eventsByName()
	for _, report := range reports {
		switch e := events[report.Event]; {
		case report.Amend != nil:
		case e == nil && restEvent.MatchString(string(report.Event)):
		case e == nil:
			_, err = all.Find(report.Event)
		case !e.Observed:
			err = fmt.Errorf("%q is fired by the dispatcher; only observed events are reported", e.Name)
		case report.Takes != nil && e.After == nil:
			err = fmt.Errorf("takes_ms counts from the event's after, but %q has none; use at_ms", e.Name)
		}
		if err != nil {
			return &FileError{File: file, Line: report.Line, Cause: err}
		}
	}
	return nil
}

// addedEvents returns the events that an amendment adds, without their drive times.
func (a *Amendment) addedEvents() []Event {
	events := slices.Clone(a.AddEvents)
	for _, added := range a.AddStops {
		events = append(events, added.Stop.events("", Interval{})...)
	}
	for i := range a.AddTrucks {
		for k := range a.AddTrucks[i].Stops {
			events = append(events, a.AddTrucks[i].Stops[k].events("", Interval{})...)
		}
	}
	return events
}

func (r *reader) amendLine(n document.Node, plan *Plan) ReportLine {
	r.Keys(n, "a line with an amendment", "at_ms", "amend")
	r.Need(n, "a line with an amendment", "at_ms")
	line := ReportLine{At: r.milliseconds(n, "at_ms"), Line: n.Line()}
	if r.Err == nil {
		var a Amendment
		a, r.Err = readAmendment(r.File, n.Get("amend"), plan)
		line.Amend = &a
	}
	return line
}

func (r *reader) milliseconds(n document.Node, key string) *Time {
	if !n.Get(key).Given() {
		return nil
	}
	t := r.duration(n.Get(key), key, 0)
	if t < 0 {
		r.Fail(n, "%s must not be negative", key)
	}
	return &t
}

func (r *reader) report(n document.Node) ReportLine {
	r.Keys(n, "a report", "event", "at_ms", "takes_ms", "received_ms", "correction", "outcome", "note", "expected_ms")
	report := ReportLine{
		Event:      r.eventName(r.Need(n, "a report", "event"), "event"),
		At:         r.milliseconds(n, "at_ms"),
		Takes:      r.milliseconds(n, "takes_ms"),
		Received:   r.milliseconds(n, "received_ms"),
		Correction: r.Bool(n.Get("correction"), "correction"),
		Outcome:    Outcome(r.String(n.Get("outcome"), "outcome")),
		Note:       r.String(n.Get("note"), "note"),
		Expected:   r.milliseconds(n, "expected_ms"),
		Line:       n.Line(),
	}
	r.Check(n, CheckOutcome(report.Outcome, report.Note))
	if report.Outcome != "" && !strings.HasSuffix(string(report.Event), ".done") {
		r.Fail(n, "an outcome goes with a stop's done, not with %q", report.Event)
	}
	if report.Expected != nil && report.At == nil {
		r.Fail(n, "expected_ms goes with at_ms, which is when the truck says so")
	}
	if (report.At == nil) == (report.Takes == nil) {
		r.Fail(n, "a report needs either at_ms or takes_ms")
	}
	return report
}
