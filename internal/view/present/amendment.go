package present

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// amendment says what an amendment does, such as "holds A_in until 09:10; cancels the stop Mill".
func (c Calendar) amendment(a *plans.Amendment) string {
	var changes []string
	say := func(verb string, items []string) {
		if len(items) > 0 {
			changes = append(changes, verb+" "+List(items))
		}
	}
	say("cancels", mapSlice(a.CancelStops, func(stop plans.StopName) string { return "the stop " + string(stop) }))
	say("adds", mapSlice(a.AddStops, func(s plans.NewStop) string {
		text := "the stop " + string(s.Stop.Name)
		if s.Stop.Rest {
			text = "the rest " + string(s.Stop.Name)
		}
		if s.RetryOf != "" {
			text += fmt.Sprintf(" (a second try of %s)", s.RetryOf)
		}
		if s.Truck != "" {
			text += " to " + string(s.Truck)
		}
		return text
	}))
	say("removes", mapSlice(a.RemoveTrucks, func(truck plans.Agent) string { return "the truck " + string(truck) }))
	say("adds", mapSlice(a.AddTrucks, func(t plans.Tour) string { return "the truck " + string(t.Truck) }))
	say("moves", mapSlice(a.MoveStops, func(m plans.StopMove) string { return fmt.Sprintf("the stop %s to %s", m.Stop, m.Truck) }))
	say("moves", mapSlice(a.MoveShifts, func(m plans.ShiftMove) string {
		return fmt.Sprintf("the shift of %s (%s)", m.Truck, c.Intervals(plans.Intervals{m.Shift}))
	}))
	say("changes", mapSlice(a.Legs, func(leg plans.Leg) string {
		if leg.Takes.Open() {
			return fmt.Sprintf("the drive from %s to %s (closed)", leg.From, leg.To)
		}
		return fmt.Sprintf("the drive from %s to %s (%s)", leg.From, leg.To, leg.Takes)
	}))
	say("moves", mapSlice(a.MoveWindows, func(m plans.WindowMove) string {
		return fmt.Sprintf("the window of %s (%s)", m.Stop, c.Window(m.Windows))
	}))
	say("removes", mapSlice(a.RemoveEvents, func(event plans.EventName) string { return "the event " + string(event) }))
	say("adds", mapSlice(a.AddEvents, func(event plans.Event) string { return "the event " + string(event.Name) }))
	say("removes", mapSlice(a.RemoveConstraints, func(ref plans.ConstraintRef) string { return "constraint " + ref.String() }))
	say("replaces", mapSlice(a.ReplaceConstraints, func(r plans.Replacement) string { return "constraint " + r.Constraint.String() }))
	say("adds", mapSlice(a.AddConstraints, func(added plans.Constraint) string { return `constraint "` + added.Title() + `"` }))
	say("holds", mapSlice(a.Holds, func(h plans.Hold) string { return fmt.Sprintf("%s until %s", h.Event, c.Instant(h.Until)) }))
	say("pins", mapSlice(a.Pins, func(p plans.Pin) string { return fmt.Sprintf("constraint %s to disjunct %d", p.Constraint, p.Disjunct) }))
	text := strings.Join(changes, "; ")
	if a.Force {
		text += " (forced)"
	}
	return text
}
