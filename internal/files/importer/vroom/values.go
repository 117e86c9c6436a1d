package vroom

import (
	"math"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// endOfTime is VROOM's largest time, which stands for an open end.
const endOfTime = math.MaxUint32 * plans.Second

// always is the window of what has none.
var always = plans.Interval{Max: plans.Forever}

// reader reads the kinds of value that VROOM has.
type reader struct{ document.Reader }

func (r *reader) open(file importer.File) (root document.Node) {
	r.File = file.Name
	r.Err = file.CheckSize()
	if r.Err == nil {
		root, r.Err = document.Parse(file.Name, file.Data)
	}
	return root
}

// id returns an id as text, since it may not fit an int64.
func (r *reader) id(n document.Node, what, key string) string {
	value := r.Need(n, what, key)
	id, err := strconv.ParseUint(strings.TrimSuffix(r.Scalar(value, key), ".0"), 10, 64)
	if err != nil {
		r.Fail(value, "%s must be a whole number from 0 up, not %.40q", key, value.Text())
	}
	return strconv.FormatUint(id, 10)
}

func (r *reader) seconds(n document.Node, what string) plans.Time {
	if !n.Given() {
		return 0
	}
	t, err := plans.ParseDuration(r.Scalar(n, what), plans.Second)
	if err != nil || t < 0 || t > endOfTime {
		r.Fail(n, "%s must be a number of seconds from 0 to %d, not %.40q", what, uint32(math.MaxUint32), n.Text())
		return 0
	}
	return t
}

func (r *reader) window(n document.Node) plans.Interval {
	if n.Len() != 2 || !n.Item(0).Given() || !n.Item(1).Given() {
		r.Fail(n, "a time window is a pair of times, such as [28800, 43200]")
	}
	window := plans.Interval{Min: r.seconds(n.Item(0), "a window's start"), Max: r.windowEnd(n.Item(1))}
	if window.Min > window.Max {
		r.Fail(n, "the time window ends before it starts")
	}
	return window
}

// windowEnd reads VROOM's largest time, or any larger number, as an open end. But a
// Unix time in milliseconds is a mistake, and is refused.
func (r *reader) windowEnd(n document.Node) plans.Time {
	end, err := strconv.ParseFloat(n.Text(), 64)
	inMilliseconds := end < float64(plans.Forever) && looksLikeDeadline(plans.Time(end))
	if err == nil && end >= math.MaxUint32 && !inMilliseconds {
		return plans.Forever
	}
	return r.seconds(n, "a window's end")
}

func (r *reader) windows(n document.Node) plans.Intervals {
	var windows plans.Intervals
	if n.Len() >= plans.MaxDisjuncts {
		r.Fail(n, "%d time windows are more than the limit of %d", n.Len(), plans.MaxDisjuncts-1)
	}
	for _, item := range r.List(n, "time_windows") {
		if window := r.window(item); r.Err == nil {
			windows = windows.Add(window)
		}
	}
	return windows
}

func (r *reader) load(n document.Node, what string) plans.Load {
	var load plans.Load
	if n.Len() > plans.MaxLoadKinds {
		r.Fail(n, "%s has more than the limit of %d kinds of load", what, plans.MaxLoadKinds)
	}
	for _, amount := range r.List(n, what) {
		if !amount.Given() {
			r.Fail(n, "%s must hold whole numbers, not null", what)
		}
		load = append(load, r.Int(amount, what))
	}
	return load
}

func (r *reader) skills(n document.Node) (skills []plans.Skill) {
	for _, item := range r.List(n, "skills") {
		// A spreadsheet's export may write the number 1 as 1.0.
		skills = append(skills, plans.Skill(strings.TrimSuffix(r.Scalar(item, "a skill"), ".0")))
	}
	return skills
}

// location is a row of a matrix, coordinates, both or nothing.
type location struct {
	// index is -1 if there is none.
	index       int
	coordinates document.Node
	// owner is the task or vehicle that has it.
	owner document.Node
}

func (r *reader) location(n document.Node, key string) location {
	l := location{index: -1, coordinates: n.Get(key), owner: n}
	if index := n.Get(key + "_index"); index.Given() {
		l.index = int(min(r.Int(index, key+"_index"), math.MaxInt32))
		if l.index < 0 {
			r.Fail(index, "%s_index must not be negative", key)
		}
	}
	if c := l.coordinates; c.Given() && (c.Item(0).Kind() != document.Number || c.Item(1).Kind() != document.Number) {
		r.Fail(c, "%s must be a pair of numbers, [longitude, latitude]", key)
	}
	return l
}

func (l location) given() bool { return l.index >= 0 || l.coordinates.Given() }

func (l location) place() plans.Place {
	switch {
	case l.index >= 0:
		return placeOfIndex(l.index)
	case l.coordinates.Given():
		return plans.Place(l.coordinates.Item(0).Text() + "," + l.coordinates.Item(1).Text())
	}
	return ""
}

func placeOfIndex(index int) plans.Place { return plans.Place("loc" + strconv.Itoa(index)) }
