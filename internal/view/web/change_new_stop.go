package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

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
	return slices.Concat(fields, []field{place, f.field("address", "Address for the driver", ""), f.field("phone", "Phone", ""), f.field("note", "Note", ""), service}, f.windowFields(), []field{truck})
}

func (f *form) newStop() plans.NewStop {
	added := plans.NewStop{Truck: plans.Agent(f.Get("truck"))}
	added.Stop = plans.Stop{Name: plans.StopName(f.required("name", "a name")), Service: f.minutes("service"), Windows: f.window()}
	if _, taken := findStop(f.Plan, added.Stop.Name); taken != nil && !f.confirmed() {
		f.fail("There is a stop of that name already.")
	}
	data := struct {
		Address   string   `json:"address,omitempty"`
		Phone     string   `json:"phone,omitempty"`
		Note      string   `json:"note,omitempty"`
		Latitude  *float64 `json:"latitude,omitempty"`
		Longitude *float64 `json:"longitude,omitempty"`
	}{Address: f.text("address"), Phone: f.text("phone"), Note: f.text("note")}
	added.Stop.Place = plans.Place(f.required("place", "a place"))
	added.At = f.point("place")
	if added.At != nil {
		added.Stop.Place = plans.Place(added.Stop.Name)
		data.Latitude, data.Longitude = &added.At.Latitude, &added.At.Longitude
	}
	f.checkPlace(added)
	added.Stop.Data, _ = json.Marshal(data) // It has only text and finite numbers.
	return added
}

// checkPlace refuses a place that no tour knows, and coordinates that must be a slip.
func (f *form) checkPlace(added plans.NewStop) {
	const absurdKm = 1500
	known, nearest := false, math.Inf(1)
	for i := range f.Plan.Tours {
		if travel := f.Plan.Tours[i].Travel; travel != nil && added.At == nil {
			known = known || slices.Contains(travel.Places, added.Stop.Place)
		} else if travel != nil && (i == 0 || travel != f.Plan.Tours[i-1].Travel) {
			for _, point := range travel.Points {
				nearest = min(nearest, point.KmTo(*added.At))
			}
		}
	}
	switch {
	case added.At == nil && !known:
		f.fail(fmt.Sprintf("The plan knows no place %q. Addresses are not looked up: give latitude and longitude, or pick a place from the list.", added.Stop.Place))
	case nearest > absurdKm && !math.IsInf(nearest, 1):
		f.fail(fmt.Sprintf("That is %.0f km from the nearest place of the plan. Latitude comes first; is a minus sign missing?", nearest))
	}
}
