package plans

import (
	"encoding/json"
	"slices"
	"sort"
)

// Interval is every time from Min to Max, both included. In JSON it is a pair.
type Interval struct{ Min, Max Time }

// Contains reports whether t lies in the interval.
func (i Interval) Contains(t Time) bool { return i.Min <= t && t <= i.Max }

// MarshalJSON writes [min, max], with null for an open end.
func (i Interval) MarshalJSON() ([]byte, error) { return json.Marshal([2]Time{i.Min, i.Max}) }

// UnmarshalJSON reads what MarshalJSON writes.
func (i *Interval) UnmarshalJSON(data []byte) error {
	var pair [2]Time
	if err := json.Unmarshal(data, &pair); err != nil {
		return err
	}
	*i = Interval{pair[0], pair[1]}
	if i.Min.Open() {
		i.Min = -Forever
	}
	return nil
}

// Intervals is a set of times: sorted intervals, none of which touch.
type Intervals []Interval

// Add returns the set with the times of i added. Like append, it may reuse the
// set's memory.
func (s Intervals) Add(i Interval) Intervals {
	first := sort.Search(len(s), func(k int) bool { return s[k].Max+1 >= i.Min })
	last := first
	for ; last < len(s) && s[last].Min <= i.Max+1; last++ {
		i = Interval{min(i.Min, s[last].Min), max(i.Max, s[last].Max)}
	}
	return slices.Replace(s, first, last, i)
}

// Contains reports whether t is in the set.
func (s Intervals) Contains(t Time) bool {
	return slices.ContainsFunc(s, func(i Interval) bool { return i.Contains(t) })
}
