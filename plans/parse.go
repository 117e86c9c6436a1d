package plans

import (
	"errors"
	"fmt"
	"time"

	"github.com/dispatcher/dispatcher/internal/document"
)

// FormatVersion is the newest version of the plan format that Parse reads.
const FormatVersion = 1

// FileError is a fault in a file, with its File, Line and Cause.
type FileError = document.Error

// Parse reads a plan in YAML or JSON. file names it in errors, which are of
// type [*FileError]. The plan is valid and its tours are expanded.
func Parse(file string, data []byte) (*Plan, error) {
	root, err := parseDocument(file, data)
	if err != nil {
		return nil, err
	}
	return readPlan(file, root)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Plan) UnmarshalJSON(data []byte) error {
	root, err := document.ParseJSON("", data, 1)
	if err != nil {
		return err
	}
	plan, err := readPlan("", root)
	if err == nil {
		*p = *plan
	}
	return err
}

func parseDocument(file string, data []byte) (document.Node, error) {
	if err := checkSize(file, data); err != nil {
		return document.Node{}, err
	}
	return document.Parse(file, data)
}

func checkSize(file string, data []byte) error {
	if len(data) > MaxBytes {
		return &FileError{File: file, Cause: fmt.Errorf("the file is larger than the limit of %d MiB", MaxBytes>>20)}
	}
	return nil
}

// reader walks the schema.
type reader struct {
	document.Reader
	// plan gives the unit and the clock.
	plan *Plan
	// names holds the events that a bound may name, so that bounds share their
	// text. If it is nil, names are taken on trust.
	names map[EventName]EventName
	// bounds counts those made so far.
	bounds int
}

func readPlan(file string, root document.Node) (*Plan, error) {
	p := &Plan{}
	r := &reader{Reader: document.Reader{File: file}, plan: p}
	r.header(root)
	events, constraints := root.Get("events"), root.Get("constraints")
	r.limit(events, MaxEvents, "events")
	r.limit(constraints, MaxConstraints, "constraints")
	for _, n := range r.List(events, "events") {
		p.Events = append(p.Events, r.event(n))
	}
	r.names = map[EventName]EventName{Start: Start}
	for _, e := range p.Events {
		r.names[e.Name] = e.Name
	}
	for _, n := range r.List(constraints, "constraints") {
		p.Constraints = append(p.Constraints, r.constraint(n))
	}
	if r.Err == nil {
		r.place(root, p.Validate())
	}
	if r.Err != nil {
		return nil, r.Err
	}
	return p, nil
}

func (r *reader) header(root document.Node) {
	// The version comes first: a newer format may have keys that are unknown here.
	if n := root.Get("version"); n.Given() {
		if version := r.Int(n, "version"); version < 1 || version > FormatVersion {
			r.Fail(n, "this is a plan of version %d, but this release reads version %d", version, FormatVersion)
		}
	}
	r.Keys(root, "a plan", "events", "constraints", "name", "unit", "starts", "version", "$schema")
	r.plan.Name = r.String(root.Get("name"), "name")
	r.plan.Unit = r.unit(root.Get("unit"), Second)
	if n := root.Get("starts"); n.Given() {
		var err error
		r.plan.Starts, err = time.ParseInLocation(time.RFC3339, r.Scalar(n, "starts"), time.UTC)
		r.Check(n, err)
	}
}

func (r *reader) unit(n document.Node, otherwise Time) Time {
	if !n.Given() {
		return otherwise
	}
	unit, err := ParseUnit(r.Scalar(n, "unit"))
	r.Check(n, err)
	return unit
}

func (r *reader) limit(list document.Node, most int, what string) {
	if list.Len() > most {
		r.Fail(list, "%d %s are more than the limit of %d", list.Len(), what, most)
	}
}

// place gives a fault that Validate found the line that it comes from.
func (r *reader) place(root document.Node, err error) {
	at := root
	if f, ok := errors.AsType[*fault](err); ok {
		if item := root.Get(f.list).Item(f.index); item.Written() {
			at, err = item, f.cause
		}
		if value := at.Get(f.key); value.Written() {
			at = value
		}
	}
	r.Check(at, err)
}

func (r *reader) event(n document.Node) Event {
	if n.Kind() != document.Map {
		return Event{Name: EventName(r.String(n, "an event"))}
	}
	r.Keys(n, "an event", "name", "observed", "after", "agent", "data")
	e := Event{
		Name:     EventName(r.String(r.Need(n, "an event", "name"), "name")),
		Observed: r.Bool(n.Get("observed"), "observed"),
		Agent:    Agent(r.String(n.Get("agent"), "agent")),
		Data:     n.Get("data").Raw(),
	}
	if after := n.Get("after"); after.Given() {
		r.Keys(after, "after", "event", "min", "max")
		e.After = &After{
			Event: EventName(r.String(r.Need(after, "after", "event"), "event")),
			Min:   r.duration(after.Get("min"), "min", 0),
			Max:   r.duration(r.Need(after, "after", "max"), "max", 0),
		}
	}
	return e
}

func (r *reader) duration(n document.Node, what string, otherwise Time) Time {
	if !n.Given() {
		return otherwise
	}
	t, err := ParseDuration(r.Scalar(n, what), r.plan.unit())
	if err != nil {
		r.Fail(n, "%s: %w", what, err)
	}
	return t
}
