package web

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// changeKind names a change in the address of its form.
type changeKind string

const (
	addStop     changeKind = "add"
	retryStop   changeKind = "retry"
	moveStop    changeKind = "move"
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
	title         func(*form) string
	fields        func(*form) []field
	deed          func(*form) deed
}

func about(verb, key string) func(*form) string {
	return func(f *form) string { return verb + f.Get(key) }
}

func noFields(*form) []field { return nil }

func amend(a plans.Amendment) deed { return deed{amendment: &a} }

var changes = map[changeKind]change{
	addStop: {
		"Add a stop", "Nothing is taken to be on board for it.", about("Add a stop", ""), newStopFields,
		func(f *form) deed { return amend(plans.Amendment{AddStops: []plans.NewStop{f.newStop()}}) },
	},
	retryStop: {
		"Try again", "The second try has the place and the goods of the first.", about("Try again: ", "stop"), (*form).windowFields,
		func(f *form) deed {
			second := plans.Stop{Name: f.stopName() + " again", Windows: f.window()}
			second.Place = plans.Place(second.Name) // That stands for the place of the first.
			return amend(plans.Amendment{AddStops: []plans.NewStop{{Stop: second, RetryOf: f.stopName()}}})
		},
	},
	moveStop: {
		"Move", "A delivery moves with its pickup.", about("Move ", "stop"),
		func(f *form) []field { return []field{f.truckField("To truck")} },
		func(f *form) deed {
			return amend(plans.Amendment{MoveStops: []plans.StopMove{{Stop: f.stopName(), Truck: plans.Agent(f.required("truck", "a truck"))}}})
		},
	},
	moveWindow: {
		"New window", "Use this once the customer has agreed to another time.", about("New window for ", "stop"), (*form).windowFields,
		func(f *form) deed {
			return amend(plans.Amendment{MoveWindows: []plans.WindowMove{{Stop: f.stopName(), Windows: f.window()}}})
		},
	},
	holdStop: {
		"Hold", "The truck is not sent there before this time. If it is on its way, the service waits.", about("Hold ", "stop"),
		func(f *form) []field { return []field{f.timeField("until", "Until", "")} },
		func(f *form) deed {
			event := f.stopName().Go()
			if _, left := f.Facts[event]; left {
				event = f.stopName().Begin()
			}
			f.required("until", "a time")
			return amend(plans.Amendment{Holds: []plans.Hold{{Event: event, Until: f.coming("until", 0)}}})
		},
	},
	cancelStop: {
		"Cancel", "Cancelling a pickup cancels its deliveries.", about("Cancel ", "stop"), noFields,
		func(f *form) deed { return amend(plans.Amendment{CancelStops: []plans.StopName{f.stopName()}}) },
	},
	report: {"Report", "Say for the driver what has happened.", about("Report on ", "stop"), reportFields, reportDeed},
	addTruck: {
		"Add a truck", "It starts where the first truck did, and has that one's capacity and skills.", about("Add a truck", ""),
		func(f *form) []field {
			return []field{f.field("name", "Name", "Letters, digits, - or _"), f.timeField("from", "Ready from", "Empty is now"), f.timeField("until", "Back by", "Empty is any time")}
		},
		func(f *form) deed {
			spare := plans.Tour{Truck: plans.Agent(f.required("name", "a name")), Shift: f.span(max(0, f.Now))}
			if len(f.Plan.Tours) > 0 {
				first := &f.Plan.Tours[0]
				spare.From, spare.To, spare.Capacity, spare.Skills = first.From, first.To, first.Capacity, first.Skills
			}
			return amend(plans.Amendment{AddTrucks: []plans.Tour{spare}})
		},
	},
	removeTruck: {
		"Take off", "For a breakdown. It cannot be undone, and goods on board stay on the truck. If you have a spare, add it first.",
		about("Take off ", "truck"), noFields,
		func(f *form) deed {
			return amend(plans.Amendment{RemoveTrucks: []plans.Agent{plans.Agent(f.Get("truck"))}})
		},
	},
	endRun: {
		"End the run", "No further order goes out. It cannot be undone.", about("End the run", ""), noFields, func(*form) deed { return deed{} },
	},
}

func newStopFields(f *form) []field {
	fields := []field{f.field("name", "Name", "")}
	place := f.field("place", "Place", "One that the plan knows")
	if len(f.Plan.Tours) > 0 && f.Plan.Tours[0].Travel != nil {
		travel := f.Plan.Tours[0].Travel
		for _, known := range travel.Places {
			place.Suggestions = append(place.Suggestions, string(known))
		}
		if travel.SpeedKmh > 0 {
			place.Hint = "Latitude and longitude, such as 52.52, 13.40, or a place that the plan knows"
		}
	}
	truck := f.truckField("Truck")
	truck.Options = slices.Insert(truck.Options, 0, option{"", "whichever serves it best"})
	service := f.field("service", "Minutes at the stop", "")
	service.Value = cmp.Or(service.Value, "5")
	return slices.Concat(fields, []field{place, f.field("address", "Address for the driver", ""), f.field("note", "Note", ""), service}, f.windowFields(), []field{truck})
}

func (f *form) newStop() plans.NewStop {
	added := plans.NewStop{Truck: plans.Agent(f.Get("truck"))}
	added.Stop = plans.Stop{Name: plans.StopName(f.required("name", "a name")), Service: f.minutes("service"), Windows: f.window()}
	if !f.confirmed() && f.tourOf(added.Stop.Name) != nil {
		f.fail("There is a stop of that name already.")
	}
	data := struct {
		Address   string   `json:"address,omitempty"`
		Note      string   `json:"note,omitempty"`
		Latitude  *float64 `json:"latitude,omitempty"`
		Longitude *float64 `json:"longitude,omitempty"`
	}{Address: f.text("address"), Note: f.text("note")}
	if added.Stop.Place, added.At = plans.Place(f.required("place", "a place")), f.point("place"); added.At != nil {
		added.Stop.Place, data.Latitude, data.Longitude = plans.Place(added.Stop.Name), &added.At.Latitude, &added.At.Longitude
	}
	added.Stop.Data, _ = json.Marshal(data) // It has only text and finite numbers.
	return added
}
