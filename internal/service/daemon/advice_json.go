package daemon

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/plans"
)

// encodeAdvice writes the windows and the schedule by hand. They are most of what a daemon
// sends, and reflection would take as long as working them out.
func encodeAdvice(advice *client.Advice) ([]byte, error) {
	type omitted *struct{}
	rest, err := json.Marshal(struct {
		*client.Advice
		Windows  omitted `json:"windows_ms,omitempty"`
		Schedule omitted `json:"schedule_ms,omitempty"`
	}{Advice: advice})
	if err != nil {
		return nil, err
	}
	const perWindow, perTime = 32, 20
	body := append(make([]byte, 0, len(rest)+perWindow*(1+len(advice.Windows))+perTime*len(advice.Schedule)), rest[:len(rest)-1]...)
	body = appendByEvent(append(body, `,"windows_ms":`...), advice.Windows, appendIntervals)
	if len(advice.Schedule) > 0 {
		body = appendByEvent(append(body, `,"schedule_ms":`...), advice.Schedule, appendTime)
	}
	return append(body, '}'), nil
}

func appendByEvent[Value plans.Time | plans.Intervals](body []byte, values map[plans.EventName]Value, appendValue func([]byte, Value) []byte) []byte {
	events := slices.AppendSeq(make([]plans.EventName, 0, len(values)), maps.Keys(values))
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
