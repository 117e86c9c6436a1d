package plans

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/wallclock"
)

// MarshalJSON writes the plan in the form that [Parse] reads. The form is
// compact and canonical: a plan that is read back gives the same bytes. What
// tours add is left out, so a plan with tours that has been amended comes back
// with the same meaning but may have its constraints in another order.
func (p *Plan) MarshalJSON() ([]byte, error) {
	w := &writer{}
	w.plan(p)
	return w.json()
}

// YAML writes the plan for people, in the form that [Parse] reads.
func (p *Plan) YAML() ([]byte, error) {
	w := &writer{readable: true}
	w.plan(p)
	if w.err != nil {
		return nil, w.err
	}
	return w.Root().YAML()
}

// writer is the reverse of reader. It leaves out whatever has its default.
type writer struct {
	document.Builder
	unit Time
	// clock has a zone if the file names one.
	clock    clock
	readable bool
	err      error
}

func (w *writer) json() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	return w.Root().AppendJSON(nil), nil
}

func (w *writer) plan(p *Plan) {
	w.unit = p.unit()
	w.Open(document.Map)
	w.number("version", FormatVersion)
	w.text("name", p.Name)
	w.text("unit", unitNames[w.unit])
	w.starts(p.Starts)
	ofStops := p.stopEvents()
	events := slices.DeleteFunc(slices.Clone(p.Events), func(e Event) bool { return ofStops[e.Name] != "" })
	constraints := slices.DeleteFunc(slices.Clone(p.Constraints), func(c Constraint) bool { return c.Truck != "" })
	writeList(w, "events", events, w.event)
	writeMaps(w, "constraints", constraints, w.constraintKeys)
	w.flag("handover", p.Handover)
	w.timeUnlessZero("open_until", p.OpenUntil)
	w.tours(p.Tours)
	writeMaps(w, "orders", p.Orders, func(order Order) {
		w.stopKeys(order.Stop, 0)
		w.flag("stranded", order.Stranded)
		w.text("aboard", string(order.Aboard))
	})
	w.Close()
}

func (w *writer) starts(starts time.Time) {
	if starts.IsZero() {
		return
	}
	// A fixed offset or the machine's own zone has no name to write.
	zone, _ := wallclock.Zone(starts.Location().String())
	w.clock = clock{starts, zone}
	if _, offset := starts.Zone(); offset%60 != 0 {
		starts = starts.UTC() // RFC 3339 has no seconds in an offset
	}
	w.text("starts", starts.Format(time.RFC3339Nano))
	if zone != nil {
		w.text("zone", zone.String())
	}
}

func (w *writer) event(e Event) {
	if !e.Observed && e.After == nil && e.Agent == "" && len(e.Data) == 0 {
		w.word(string(e.Name))
		return
	}
	w.Open(document.Map)
	w.text("name", string(e.Name))
	w.flag("observed", e.Observed)
	if e.After != nil {
		w.openMap("after")
		w.text("event", string(e.After.Event))
		w.timeKey("min", e.After.Min)
		w.timeKey("max", e.After.Max)
		w.Close()
	}
	w.text("agent", string(e.Agent))
	w.data(e.Data)
	w.Close()
}

func (w *writer) constraintKeys(c Constraint) {
	w.text("name", c.Name)
	w.number("priority", int64(c.Priority))
	w.flag("expectation", c.Expectation)
	if c.Resource != nil {
		w.resourceKeys(c.Resource)
		return
	}
	if len(c.Any) == 1 {
		w.disjunctKeys(c.Any[0])
		return
	}
	writeMaps(w, "any", c.Any, w.disjunctKeys)
}

func (w *writer) resourceKeys(r *Resource) {
	w.number("capacity", int64(r.Capacity))
	w.word("uses")
	writeMapItems(w, r.Uses, func(u Use) {
		w.text("from", string(u.From))
		if u.To != u.From {
			w.text("to", string(u.To))
		}
		w.timeUnlessZero("lasts", u.Lasts)
		if u.Amount > 1 {
			w.number("amount", int64(u.Amount))
		}
	})
}

func (w *writer) disjunctKeys(d Disjunct) {
	if len(d) == 1 {
		w.boundKeys(d[0])
		return
	}
	w.word("all")
	writeMapItems(w, d, w.boundKeys)
}

func (w *writer) boundKeys(b Bound) {
	if b.From != Start {
		w.text("from", string(b.From))
	}
	w.text("to", string(b.To))
	if b.Min != -Forever {
		w.timeKey("min", b.Min)
	}
	if b.Max != Forever || b.Min == -Forever {
		w.timeKey("max", b.Max)
	}
}

func (w *writer) word(s string) { w.Scalar(document.String, s) }

func (w *writer) openMap(key string) {
	w.word(key)
	w.Open(document.Map)
}

func (w *writer) integer(n int64) { w.Scalar(document.Number, strconv.FormatInt(n, 10)) }

func (w *writer) text(key, value string) {
	if value != "" {
		w.word(key)
		w.word(value)
	}
}

func (w *writer) number(key string, value int64) {
	if value != 0 {
		w.word(key)
		w.integer(value)
	}
}

func (w *writer) flag(key string, set bool) {
	if set {
		w.word(key)
		w.Scalar(document.Bool, "true")
	}
}

func (w *writer) data(data json.RawMessage) {
	if len(data) > 0 {
		w.word("data")
		w.err = cmp.Or(w.err, w.JSON(data))
	}
}

func (w *writer) timeKey(key string, t Time) {
	w.word(key)
	w.duration(t)
}

func (w *writer) timeUnlessZero(key string, t Time) {
	if t != 0 {
		w.timeKey(key, t)
	}
}

func (w *writer) decimal(x float64) { w.Scalar(document.Number, strconv.FormatFloat(x, 'f', -1, 64)) }

func writeNames[Name ~string](w *writer, key string, names []Name) {
	writeList(w, key, names, func(name Name) { w.word(string(name)) })
}

func (w *writer) duration(t Time) {
	switch {
	case t.Open():
		w.Scalar(document.Null, "")
	case t%w.unit == 0:
		w.integer(int64(t / w.unit))
	default:
		w.word(t.String())
	}
}

func writeList[T any](w *writer, key string, items []T, write func(T)) {
	if len(items) > 0 {
		w.word(key)
		writeItems(w, items, write)
	}
}

// writeMaps writes a list of maps under a key, unless it is empty.
func writeMaps[T any](w *writer, key string, items []T, writeKeys func(T)) {
	if len(items) > 0 {
		w.word(key)
		writeMapItems(w, items, writeKeys)
	}
}

func writeMapItems[T any](w *writer, items []T, writeKeys func(T)) {
	writeItems(w, items, func(item T) {
		w.Open(document.Map)
		writeKeys(item)
		w.Close()
	})
}

func writeItems[T any](w *writer, items []T, write func(T)) {
	w.Open(document.List)
	for _, item := range items {
		write(item)
	}
	w.Close()
}
