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

// encodeAdvice writes the windows and the schedule by hand. They are most of what a daemon sends, and
// reflection would take as long as working them out. It also returns the encoded windows, which can be
// passed as known for other advice that has the same.
func encodeAdvice(advice *client.Advice, known []byte) (body, windows []byte, err error) {
	buf, _ := adviceBuffers.Get().(*bytes.Buffer)
	defer adviceBuffers.Put(buf)
	buf.Reset()
	// The outer fields hide those of the advice, and are left out.
	err = json.NewEncoder(buf).Encode(struct {
		*client.Advice
		Windows  *struct{} `json:"windows_ms,omitempty"`
		Schedule *struct{} `json:"schedule_ms,omitempty"`
	}{Advice: advice})
	if err != nil {
		return nil, nil, err
	}
	buf.Truncate(buf.Len() - len("}\n"))
	buf.WriteString(`,"windows_ms":`)
	from := buf.Len()
	if known == nil {
		known = appendByEvent(buf.AvailableBuffer(), advice.Windows, appendIntervals)
	}
	buf.Write(known)
	if len(advice.Schedule) > 0 {
		buf.WriteString(`,"schedule_ms":`)
		buf.Write(appendByEvent(buf.AvailableBuffer(), advice.Schedule, appendTime))
	}
	buf.WriteByte('}')
	body = bytes.Clone(buf.Bytes())
	return body, body[from:][:len(known)], nil
}

var adviceBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// appendByEvent appends a JSON object, with its keys in order.
func appendByEvent[Value plans.Time | plans.Intervals](body []byte, values map[plans.EventName]Value, appendValue func([]byte, Value) []byte) []byte {
	events := make([]plans.EventName, 0, 64) // A short list stays on the stack.
	for event := range values {
		events = append(events, event)
	}
	slices.Sort(events)
	body = append(body, '{')
	for i, event := range events {
		if i > 0 {
			body = append(body, ',')
		}
		body = appendName(body, string(event))
		body = append(body, ':')
		body = appendValue(body, values[event])
	}
	return append(body, '}')
}

func appendName(body []byte, name string) []byte {
	if strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		quoted, _ := json.Marshal(name) // Any string can be.
		return append(body, quoted...)
	}
	body = append(body, '"')
	body = append(body, name...)
	return append(body, '"')
}

func appendIntervals(body []byte, set plans.Intervals) []byte {
	body = append(body, '[')
	for i, interval := range set {
		if i > 0 {
			body = append(body, ',')
		}
		body = appendTime(append(body, '['), interval.Min)
		body = appendTime(append(body, ','), interval.Max)
		body = append(body, ']')
	}
	return append(body, ']')
}

func appendTime(body []byte, t plans.Time) []byte {
	if t.Open() {
		return append(body, "null"...)
	}
	return strconv.AppendInt(body, int64(t), 10)
}
