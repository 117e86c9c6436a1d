package driver

import (
	"context"
	"fmt"
	"net/url"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// day is all that a phone needs to go on without signal.
type day struct {
	Truck plans.Agent `json:"truck"`
	// Now and Speed let the phone date its reports by the run's clock, whatever its own says.
	Now   plans.Time `json:"now_ms"`
	Speed float64    `json:"speed"`
	// Over is set once the run is, and Removed if the truck has been taken off.
	Over    bool `json:"over"`
	Removed bool `json:"removed"`
	// Stops are those that are not done, the current one first. Served counts the others.
	Stops  []stop `json:"stops"`
	Served int    `json:"served"`
	// Refusal says why a report will never be taken.
	Refusal string `json:"refusal,omitempty"`
}

type stop struct {
	Name plans.StopName `json:"name"`
	// Receipt is sent back with the stop's reports. See [Backend].
	Receipt    string   `json:"receipt"`
	Address    string   `json:"address,omitempty"`
	Dial       string   `json:"dial,omitempty"`
	Notes      []string `json:"notes,omitempty"`
	Navigation string   `json:"navigation,omitempty"`
	Break      bool     `json:"break,omitempty"`
	Cancelled  bool     `json:"cancelled,omitempty"`
	// Sent, Arrived and Begun say how far it is.
	Sent    bool `json:"sent"`
	Arrived bool `json:"arrived"`
	Begun   bool `json:"begun"`
	// These are formatted for people, and empty if they are not known.
	Window string `json:"window,omitempty"`
	Leave  string `json:"leave,omitempty"`
	ETA    string `json:"eta,omitempty"`
	Begin  string `json:"begin,omitempty"`
	Late   string `json:"late,omitempty"`
	// Owed is when its next report is expected. The button for running late adds minutes to it.
	Owed plans.Time `json:"owed_ms"`
}

func (t *truck) day(ctx context.Context, refusal string) (day, error) {
	d := day{Truck: t.Truck, Now: t.status.Now, Speed: t.status.Clock.Speed, Over: t.status.State.Over(), Removed: t.tour.Removed, Stops: []stop{}}
	d.Refusal = refusal
	source := routesheet.Day{Plan: t.plan, Facts: t.facts, Now: d.Now}
	if !d.Over {
		advice, err := t.backend.Advice(ctx, t.Run, t.Truck)
		if err != nil {
			return d, err
		}
		source.Schedule = advice.Schedule
	}
	sheet := source.Sheet(t.tour)
	current, busy := sheet.Current()
	if busy {
		d.Stops = append(d.Stops, t.describe(current))
	}
	for _, v := range sheet.Visits {
		if v.Done.Happened {
			d.Served++
		} else if v.Stop != current.Stop {
			d.Stops = append(d.Stops, t.describe(v))
		}
	}
	return d, nil
}

func (t *truck) describe(v routesheet.Visit) stop {
	details, calendar := routesheet.DetailsOf(v.Stop, t.tour.Travel), present.Calendar{Starts: t.plan.Starts}
	s := stop{
		Name: v.Name, Receipt: t.receipt(v.Name), Address: details.Address, Dial: details.Dial, Notes: details.Notes, Navigation: navigation(details),
		Break: v.IsBreak(), Cancelled: v.Cancelled, Sent: v.Leave.Happened, Arrived: v.Arrive.Happened, Begun: v.Begin.Happened,
		Leave: v.Leave.Clock(calendar), ETA: v.Arrive.Clock(calendar), Begin: v.Begin.Clock(calendar), Owed: v.Arrive.At,
	}
	if s.Arrived {
		s.Owed = v.Done.At
	}
	if len(v.Windows) > 0 {
		s.Window = calendar.Window(v.Windows)
	}
	if v.Late() > 0 {
		s.Late = routesheet.Minutes(v.Late())
	}
	return s
}

// navigation returns an address that phones of both kinds open in a map, or none.
func navigation(d routesheet.Details) string {
	destination := d.Address
	if d.Point != nil {
		destination = fmt.Sprint(d.Point.Latitude, ",", d.Point.Longitude)
	}
	if destination == "" {
		return ""
	}
	return "https://www.google.com/maps/dir/?api=1&destination=" + url.QueryEscape(destination)
}
