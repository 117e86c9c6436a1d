package plans

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

// FormatVersion is the newest version of the plan format that Parse reads.
const FormatVersion = 1

// FileError is a fault in a file, with its File, Line and Cause.
type FileError = document.Error

// Parse reads a plan in YAML or JSON. file names it in errors, which are of
// type [*FileError]. The plan is valid and its tours are expanded. Travel that is
// given by coordinates gets its Times, unless the plan's matrices would then have
// more than [MaxTravelTimes] entries.
func Parse(file string, data []byte) (*Plan, error) { return parse(file, data, expandedPlan) }

// ParseCompact is Parse, but leaves out the constraints that tours make, of
// which there is one for each pair of stops. A compact plan compiles, runs and
// is written like an expanded one, and a [Catalog] tells its constraints' indexes.
func ParseCompact(file string, data []byte) (*Plan, error) { return parse(file, data, compactPlan) }

// ParseSparse is ParseCompact, but never builds a matrix from coordinates: such a
// [Travel] stays sparse, with no Times, through compiling and amending too. The plan
// means the same, and takes far less memory if it has many places.
func ParseSparse(file string, data []byte) (*Plan, error) { return parse(file, data, sparsePlan) }

// expansion is how much of what a plan implies is written out on reading it.
type expansion int

const (
	sparsePlan expansion = iota
	compactPlan
	expandedPlan
)

func parse(file string, data []byte, expand expansion) (*Plan, error) {
	root, err := parseDocument(file, data)
	if err != nil {
		return nil, err
	}
	return readPlan(file, root, expand)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Plan) UnmarshalJSON(data []byte) error {
	root, err := document.ParseJSON("", data, 1)
	if err != nil {
		return err
	}
	plan, err := readPlan("", root, expandedPlan)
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

// reader turns the nodes of a document into a plan, an amendment or reports.
type reader struct {
	document.Reader
	// plan is the one that is being read, or that an amendment is meant for.
	plan *Plan
	// unit is zero if a bare number has no meaning.
	unit  Time
	clock clock
	// names holds the events that a bound may name, so that bounds share their
	// text. If it is nil, names are not checked.
	names map[EventName]EventName
	// rows holds every travel table that was read.
	rows rowsByTravel
	// anyPlace is set while places cannot be checked yet.
	anyPlace bool
	// These count towards the limits.
	uses, bounds int
	travelTimes  int64
}

func readPlan(file string, root document.Node, expand expansion) (*Plan, error) {
	p := &Plan{}
	r := &reader{Reader: document.Reader{File: file}, plan: p, unit: Second, rows: rowsByTravel{}}
	r.version(root, "a plan")
	r.Keys(root, "a plan", "events", "constraints", "tours", "travel", "orders", "handover", "open_until", "name", "unit", "starts", "zone", "version", "$schema")
	r.setUnit(root.Get("unit"))
	p.Name = r.String(root.Get("name"), "name")
	p.Unit = r.unit
	p.Starts = r.starts(root.Get("starts"), root.Get("zone"))
	r.limit(root.Get("events"), MaxEvents, "events")
	r.limit(root.Get("constraints"), MaxConstraints, "constraints")
	p.Events = readList(r, root, "events", r.event)
	p.Tours = r.tours(root)
	r.limit(root.Get("orders"), MaxEvents/4, "orders")
	p.Orders = readList(r, root, "orders", r.order)
	p.Handover = r.Bool(root.Get("handover"), "handover")
	p.OpenUntil = r.instant(root.Get("open_until"), "open_until")
	r.indexEvents(root.Get("events"))
	p.Constraints = readList(r, root, "constraints", r.constraint)
	if r.Err != nil {
		return nil, r.Err
	}
	if expand != sparsePlan {
		r.fillMatrices()
	}
	addTours := p.AddTourEvents
	if expand == expandedPlan {
		addTours = p.expandWithinLimits
	}
	for _, step := range []func() error{addTours, p.Validate} {
		if err := step(); err != nil {
			r.failAtSource(root, err)
			return nil, r.Err
		}
	}
	return p, nil
}

func readList[T any](r *reader, parent document.Node, key string, read func(document.Node) T) []T {
	list := parent.Get(key)
	var items []T
	if r.Err == nil {
		items = slices.Grow(items, min(list.Len(), 1<<16))
	}
	for _, n := range r.List(list, key) {
		items = append(items, read(n))
	}
	return items
}

// version comes before all else, since a newer format may have keys that are unknown here.
func (r *reader) version(root document.Node, what string) {
	if n := root.Get("version"); n.Given() {
		if version := r.Int(n, "version"); version < 1 || version > FormatVersion {
			r.Fail(n, "this is %s of version %d, but this release reads version %d", what, version, FormatVersion)
		}
	}
}

func (r *reader) setUnit(n document.Node) {
	if n.Given() {
		var err error
		r.unit, err = ParseUnit(r.Scalar(n, "unit"))
		r.Check(n, err)
	}
}

// indexEvents lists the names that constraints may use, those that the tours will add included.
func (r *reader) indexEvents(written document.Node) {
	r.names = r.plan.stopEvents()
	r.names[Start] = Start
	for i, n := range r.List(written, "events") {
		e := r.plan.Events[i]
		if _, taken := r.names[e.Name]; taken && e.Name != Start {
			r.Fail(n, "duplicate event name %q", e.Name)
		}
		r.names[e.Name] = e.Name
	}
}

func (r *reader) limit(list document.Node, most int, what string) {
	if list.Len() > most {
		r.Fail(list, "%d %s are more than the limit of %d", list.Len(), what, most)
	}
}

// failAtSource records a fault of the whole plan at the line that it comes from.
func (r *reader) failAtSource(root document.Node, err error) {
	at := root
	if f, ok := errors.AsType[*fault](err); ok {
		if item := root.Get(f.list).Item(f.index); item.Written() {
			at, err = item, f.cause
		}
		if value := at.Get(f.key); value.Written() {
			at = value
		}
	}
	if f, ok := errors.AsType[*TourError](err); ok {
		at = lastWith(root.Get("tours"), "truck", string(f.Truck), at)
		at = lastWith(at.Get("stops"), "name", string(f.Stop), at)
		if f.Truck == "" {
			at = lastWith(root.Get("orders"), "name", string(f.Stop), at)
		}
	}
	r.Check(at, err)
}

// lastWith finds an item by the value of a key. Of duplicates, the last is at fault.
func lastWith(list document.Node, key, value string, otherwise document.Node) document.Node {
	for _, item := range list.Items() {
		if item.Get(key).Text() == value {
			otherwise = item
		}
	}
	return otherwise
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
	t, err := ParseDuration(r.Scalar(n, what), r.unit)
	if err != nil && otherwise.Open() && infinity.MatchString(n.Text()) {
		r.Fail(n, "%s: for an open end, leave it out or write null", what)
	} else if err != nil {
		r.Fail(n, "%s: %w", what, err)
	}
	return t
}

// instant reads a duration from the start, or a clock time.
func (r *reader) instant(n document.Node, what string) Time {
	if isClockTime(n) {
		return r.span(document.Node{}, n, 0).Max
	}
	return r.duration(n, what, 0)
}
