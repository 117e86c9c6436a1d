package web

import (
	"strings"

	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// changeKind names a change in the address of its form.
type changeKind string

const (
	addStop     changeKind = "add"
	retryStop   changeKind = "retry"
	moveStop    changeKind = "move"
	moveAll     changeKind = "moveall"
	liftHold    changeKind = "lift"
	moveWindow  changeKind = "window"
	holdStop    changeKind = "hold"
	cancelStop  changeKind = "cancel"
	report      changeKind = "report"
	addTruck    changeKind = "spare"
	removeTruck changeKind = "remove"
	endRun      changeKind = "end"
)

// change is something that an operator can do to a run.
type change struct {
	button, about string
	// title is followed by the name of what is changed. subject is the key that has that name, if any.
	title, subject string
	fields         func(*form) []field
	request        func(*form) changeRequest
}

func noFields(*form) []field { return nil }

func amend(a plans.Amendment) changeRequest { return changeRequest{amendment: &a} }

var changes = map[changeKind]change{
	addStop: {
		"Add a stop", "Nothing is taken to be on board for it.", "Add a stop", "", newStopFields,
		func(f *form) changeRequest { return amend(plans.Amendment{AddStops: []plans.NewStop{f.newStop()}}) },
	},
	retryStop: {
		"Try again", "The second try has the place and the goods of the first.", "Try again: ", "stop", (*form).windowFields,
		func(f *form) changeRequest {
			second := plans.Stop{Name: f.stopName() + " again", Windows: f.window()}
			second.Place = plans.Place(second.Name) // A retry's own name stands for the place of the first try.
			return amend(plans.Amendment{AddStops: []plans.NewStop{{Stop: second, RetryOf: f.stopName()}}})
		},
	},
	moveStop: {
		"Move", "A delivery moves with its pickup. Goods on a truck that was taken off are taken to be reloaded.", "Move ", "stop", moveFields, moveRequest,
	},
	moveAll: {
		"Move all", "Goods on a truck that was taken off are taken to be reloaded.", "Move the stops that have no truck", "", moveFields, moveRequest,
	},
	moveWindow: {
		"New window", "Use this once the customer has agreed to another time.", "New window for ", "stop", presentWindowFields,
		func(f *form) changeRequest {
			return amend(plans.Amendment{MoveWindows: []plans.WindowMove{{Stop: f.stopName(), Windows: f.window()}}})
		},
	},
	holdStop: {
		"Hold", "The truck is not sent there before this time. If it is on its way, the service waits.", "Hold ", "stop",
		func(f *form) []field { return []field{f.timeField("until", "Until", "")} },
		func(f *form) changeRequest {
			event := f.stopName().Go()
			if f.happened(event) {
				event = f.stopName().Begin()
			}
			f.required("until", "a time")
			return amend(plans.Amendment{Holds: []plans.Hold{{Event: event, Until: f.futureTime("until", 0)}}})
		},
	},
	liftHold: {
		"Lift hold", "The stop is served when it suits the route.", "Lift the hold on ", "stop", noFields,
		func(f *form) changeRequest {
			var a plans.Amendment
			for _, held := range holdsOn(f.Plan, f.stopName()) {
				a.RemoveConstraints = append(a.RemoveConstraints, plans.ConstraintRef{Name: holdName(held.Event)})
			}
			return amend(a)
		},
	},
	cancelStop: {
		"Cancel", "Cancelling a pickup cancels its deliveries.", "Cancel ", "stop", noFields,
		func(f *form) changeRequest {
			return amend(plans.Amendment{CancelStops: []plans.StopName{f.stopName()}})
		},
	},
	report: {"Report", "Say for the driver what has happened.", "Report on ", "stop", reportFields, reportRequest},
	addTruck: {
		"Add a truck", "It starts where the first truck did, and has that one's capacity and skills.", "Add a truck", "",
		func(f *form) []field {
			return []field{f.field("name", "Name", "Letters, digits, - or _"), f.timeField("from", "Ready from", "Empty is now"), f.timeField("until", "Back by", "Empty is any time")}
		},
		func(f *form) changeRequest {
			spare := plans.Tour{Truck: plans.Agent(strings.Join(strings.Fields(f.required("name", "a name")), "-")), Shift: f.span(max(0, f.Now))}
			if !wire.ValidName(string(spare.Truck)) {
				f.fail("A truck's name has " + wire.NameRule + ".")
			}
			if len(f.Plan.Tours) > 0 {
				first := &f.Plan.Tours[0]
				spare.From, spare.To = first.From, first.To
				spare.Capacity, spare.Skills = first.Capacity, first.Skills
			}
			return amend(plans.Amendment{AddTrucks: []plans.Tour{spare}})
		},
	},
	removeTruck: {
		"Take off", "For a breakdown. It cannot be undone. If you have a spare, add it first.", "Take off ", "truck", takeOffFields, takeOffRequest,
	},
	endRun: {
		"End the run", "No further order goes out. It cannot be undone.", "End the run", "", noFields, func(*form) changeRequest { return changeRequest{} },
	},
}

func moveFields(f *form) []field { return []field{f.truckField("To truck")} }

// presentWindowFields begin with the window that a stop has, so that one end can be changed alone.
func presentWindowFields(f *form) []field {
	fields := f.windowFields()
	if _, stop := findStop(f.Plan, f.stopName()); stop != nil {
		fields[0].Hint += ". It is now: " + f.calendar().Window(stop.Windows)
		if len(stop.Windows) == 1 && !f.Has("check") {
			for i, end := range []plans.Time{stop.Windows[0].Min, stop.Windows[0].Max} {
				// A time on another day is written with its date, which the form cannot read back.
				if text := f.calendar().Instant(end); end > f.Now && !end.Open() && !strings.Contains(text, " ") {
					fields[i].Value = text
				}
			}
		}
	}
	return fields
}
