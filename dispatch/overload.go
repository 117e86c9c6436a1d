package dispatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/plans"
)

// Overload is more work on one resource, such as a dock, than there is time for.
type Overload struct {
	// Resource is the name of the resource, or else the words with which the names of
	// all its pairs begin.
	Resource string `json:"resource,omitempty"`
	// Events are those at which the activities begin.
	Events []plans.EventName `json:"events"`
	// All of the Work must be done between From and Until, by Capacity activities at a time.
	Work     plans.Time `json:"work_ms"`
	From     plans.Time `json:"from_ms"`
	Until    plans.Time `json:"until_ms"`
	Capacity int        `json:"capacity"`
}

func (w words) overload(found *repair.Overload) *Overload {
	o := &Overload{Work: found.Work, From: found.Within.Min, Until: found.Within.Max, Capacity: found.Capacity}
	for _, n := range found.Starts {
		o.Events = append(o.Events, w.events[n].Name)
	}
	o.Resource = w.catalog.Constraint(found.Sharing[0]).Name
	for _, index := range found.Sharing {
		o.Resource = sharedWords(o.Resource, w.catalog.Constraint(index).Name)
	}
	if before, _, labelled := strings.Cut(o.Resource, ":"); labelled && slices.Min(found.Sharing) != slices.Max(found.Sharing) {
		o.Resource = before
	}
	return o
}

// sharedWords returns the words with which two names both begin.
func sharedWords(a, b string) string {
	if a == b {
		return a
	}
	first, second, shared := strings.Fields(a), strings.Fields(b), 0
	for shared < min(len(first), len(second)) && first[shared] == second[shared] {
		shared++
	}
	return strings.Join(first[:shared], " ")
}

// tellOverload returns the rest of a sentence, such as: "dock" has 281 minutes of work and 280 to do it in.
func (w words) tellOverload(o *Overload) string {
	room, unit, units := (o.Until-o.From)*plans.Time(o.Capacity), plans.Millisecond, "milliseconds"
	switch {
	case o.Work%plans.Minute == 0 && room%plans.Minute == 0 || o.Work-room >= plans.Minute:
		unit, units = plans.Minute, "minutes"
	case o.Work-room >= plans.Second:
		unit, units = plans.Second, "seconds"
	}
	subject := `"` + o.Resource + `"`
	if o.Resource == "" {
		subject = "one resource"
	}
	text := fmt.Sprintf("%s has %d %s of work and %d to do it in", subject, o.Work/unit, units, room/unit)
	if o.Capacity > 1 {
		text += fmt.Sprintf(", counting all %d places", o.Capacity)
	}
	return text + fmt.Sprintf(". %s take turns there between %s and %s", list(o.Events, eventName, "and"), w.instant(o.From), w.instant(o.Until))
}
