package daemon

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/plans"
)

// encodeAdvice writes the windows and the schedule by hand. They are most of what a daemon
// sends, and reflection would take as long as working them out. windows is that part of the
// body. If it is known from other advice, it is not written anew.
func encodeAdvice(advice *client.Advice, known []byte) (body, windows []byte, err error) {
	type omitted *struct{}
	draft, _ := drafts.Get().(*bytes.Buffer)
	defer drafts.Put(draft)
	draft.Reset()
	err = json.NewEncoder(draft).Encode(struct {
		*client.Advice
		Windows  omitted `json:"windows_ms,omitempty"`
		Schedule omitted `json:"schedule_ms,omitempty"`
	}{Advice: advice})
	if err != nil {
		return nil, nil, err
	}
	draft.Truncate(draft.Len() - len("}\n"))
	draft.WriteString(`,"windows_ms":`)
	from := draft.Len()
	if known == nil {
		known = appendByEvent(draft.AvailableBuffer(), advice.Windows, appendIntervals)
	}
	if draft.Write(known); len(advice.Schedule) > 0 {
		draft.WriteString(`,"schedule_ms":`)
		draft.Write(appendByEvent(draft.AvailableBuffer(), advice.Schedule, appendTime))
	}
	draft.WriteByte('}')
	body = bytes.Clone(draft.Bytes())
	return body, body[from:][:len(known)], nil
}

var drafts = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func appendByEvent[Value plans.Time | plans.Intervals](body []byte, values map[plans.EventName]Value, appendValue func([]byte, Value) []byte) []byte {
	var few [64]plans.EventName
	events := few[:0]
	for event := range values {
		events = append(events, event)
	}
	slices.Sort(events)
	body = append(body, '{')
	for i, event := range events {
		if i > 0 {
			body = append(body, ',')
		}
		body = appendValue(append(appendName(body, string(event)), ':'), values[event])
	}
	return append(body, '}')
}

func appendName(body []byte, name string) []byte {
	if strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		quoted, _ := json.Marshal(name) // Any string can be.
		return append(body, quoted...)
	}
	return append(append(append(body, '"'), name...), '"')
}

func appendIntervals(body []byte, set plans.Intervals) []byte {
	body = append(body, '[')
	for i, interval := range set {
		if i > 0 {
			body = append(body, ',')
		}
		body = append(appendTime(append(appendTime(append(body, '['), interval.Min), ','), interval.Max), ']')
	}
	return append(body, ']')
}

func appendTime(body []byte, t plans.Time) []byte {
	if t.Open() {
		return append(body, "null"...)
	}
	return strconv.AppendInt(body, int64(t), 10)
}
