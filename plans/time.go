package plans

import (
	"encoding/json"
	"strconv"
)

// Time is a whole number of milliseconds: an instant counted from [Start], or
// the distance between two instants. In JSON it is a number, and null for an
// open end.
type Time int64

// The units of a plan.
const (
	Millisecond Time = 1
	Second           = 1000 * Millisecond
	Minute           = 60 * Second
	Hour             = 60 * Minute
)

const (
	// Forever is the open upper end of a range, and -Forever the open lower end.
	Forever Time = 1 << 61
	// MaxTime is the largest size of a time in a plan or a report: 200 years.
	// A chain of such times through every event of a plan stays below Forever.
	MaxTime = 200 * 366 * 24 * Hour
)

// Open reports whether t is an open end.
func (t Time) Open() bool { return t >= Forever || t <= -Forever }

// String writes t as a duration that a plan may hold, such as 2h30m or 1.5s.
func (t Time) String() string {
	switch {
	case t < 0:
		return "-" + (-max(t, -Forever)).String()
	case t >= Forever:
		return "forever"
	case t == 0:
		return "0s"
	}
	text := make([]byte, 0, 32)
	if t >= Hour {
		text = append(strconv.AppendInt(text, int64(t/Hour), 10), 'h')
	}
	if t%Hour >= Minute {
		text = append(strconv.AppendInt(text, int64(t%Hour/Minute), 10), 'm')
	}
	switch rest := t % Minute; {
	case rest%Second != 0:
		text = append(strconv.AppendFloat(text, float64(rest)/float64(Second), 'f', -1, 64), 's')
	case rest > 0:
		text = append(strconv.AppendInt(text, int64(rest/Second), 10), 's')
	}
	return string(text)
}

// MarshalJSON writes milliseconds, or null for an open end.
func (t Time) MarshalJSON() ([]byte, error) {
	if t.Open() {
		return []byte("null"), nil
	}
	return strconv.AppendInt(nil, int64(t), 10), nil
}

// UnmarshalJSON reads milliseconds, and null as Forever.
func (t *Time) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*t = Forever
		return nil
	}
	return json.Unmarshal(data, (*int64)(t))
}

// Times says when events take place.
type Times map[EventName]Time

func (t Times) lookup(event EventName) (Time, bool) {
	at, known := t[event]
	return at, known
}
