package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/plans"
)

// Overload is more work on one resource, such as a dock, than there is time for.
type Overload struct {
	// Resource is the name of the constraints that make the activities take turns,
	// if they all have the same.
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
	name := func(index plans.ConstraintIndex) string { return w.catalog.Constraint(index).Name }
	first := name(found.Sharing[0])
	if !slices.ContainsFunc(found.Sharing, func(index plans.ConstraintIndex) bool { return name(index) != first }) {
		o.Resource = first
	}
	return o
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
