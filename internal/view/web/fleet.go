package web

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// maxDecisions keeps the list of a fleet that is late all over short enough to work through.
const maxDecisions = 60

// fleetView is the part of a page that shows a day of tours.
type fleetView struct {
	routesheet.Tally
	// Orders counts the stops that no truck has. All includes them.
	Served, All, Orders int
	Decisions           []truckView
	// Omitted is empty, or says how many stops the decisions leave out.
	Omitted string
	// Unplaced has the stops that no truck has, and Others what else will be missed.
	Unplaced []stopView
	Others   []string
	MoveAll  []action
	// Claims are what drivers say of stops that they no longer had.
	Claims []stopView
	Trucks []truckView
	// Chosen is the truck that the page is about, with all its stops, or nil.
	Chosen  *truckView
	Actions []action
	Map     *mapView
}

type truckView struct {
	Name, Driver, Link, Doing string
	// Colour is the class of its route on the map.
	Colour string
	routesheet.Tally
	Rows    []stopView
	Actions []action
	worst   plans.Time
}

type action struct{ Text, Label, Link string }

// fleetViewer builds a fleetView. Its links are relative to the run's page.
type fleetViewer struct {
	day      routesheet.Day
	calendar present.Calendar
	// run is the escaped id of the run, for links to its forms, or empty if it cannot be changed.
	run   string
	query url.Values
	// notices have what drivers have said of their stops.
	notices []dispatch.Record
}

func (d Detail) day() routesheet.Day {
	day := routesheet.Day{Plan: d.Plan, Facts: d.Facts, Schedule: d.Answer.Schedule, Now: d.Now}
	if d.State.Over() {
		day.Now = plans.Forever
	}
	return day
}

func (d Detail) happened(event plans.EventName) bool {
	_, happened := d.Facts[event]
	return happened
}

func (m fleetViewer) fleet(givenUp []dispatch.Concession, tiles string) *fleetView {
	sheets, chosen := m.day.Sheets(), plans.Agent(m.query.Get("truck"))
	b := &fleetView{Tally: routesheet.Count(sheets...), Orders: len(m.day.Plan.Orders), Others: m.otherLosses(givenUp)}
	b.Served, b.All = b.Done-b.Failed, b.Stops+b.Orders
	b.Actions = slices.Concat(m.actionFor(addStop, ""), m.actionFor(addTruck, ""))
	for i, sheet := range sheets {
		truck := m.truck(sheet)
		if chosen == "" {
			truck.Colour = routeColour(i)
		}
		b.Trucks = append(b.Trucks, truck)
		if sheet.Truck == chosen {
			b.Chosen = new(m.withStops(truck, sheet, func(routesheet.Visit) bool { return true }))
		}
		needsDecision := func(v routesheet.Visit) bool { return m.needsDecision(v) || isOverdue(sheet, v) }
		if troubled := m.withStops(truck, sheet, needsDecision); len(troubled.Rows) > 0 && chosen == "" {
			b.Decisions = append(b.Decisions, troubled)
		}
	}
	b.keepWorst()
	for i := range m.day.Plan.Orders {
		if order := &m.day.Plan.Orders[i]; chosen == "" && len(b.Unplaced) < maxDecisions {
			b.Unplaced = append(b.Unplaced, m.order(order))
		}
	}
	if len(b.Unplaced) > 1 {
		b.MoveAll = m.actionFor(moveAll, "")
	}
	for _, claim := range routesheet.Claims(m.day.Plan) {
		b.Claims = append(b.Claims, m.claim(claim))
	}
	if b.Chosen != nil {
		sheets = slices.DeleteFunc(sheets, func(s routesheet.Sheet) bool { return s.Truck != chosen })
	}
	b.Map = m.draw(sheets, tiles)
	return b
}

func (m fleetViewer) needsDecision(v routesheet.Visit) bool {
	if v.Failed {
		return v.RetriedBy == ""
	}
	if m.day.Now.Open() {
		return v.Late() > 0
	}
	return !v.Begin.Happened && (v.Late() > 0 || v.AtRisk())
}

func isOverdue(sheet routesheet.Sheet, v routesheet.Visit) bool {
	return sheet.Overdue > 0 && sheet.IsCurrent(v.Stop)
}

func (b *fleetView) keepWorst() {
	slices.SortStableFunc(b.Decisions, func(x, y truckView) int { return cmp.Compare(y.worst, x.worst) })
	shown, hidden := 0, 0
	b.Decisions = slices.DeleteFunc(b.Decisions, func(truck truckView) bool {
		if shown >= maxDecisions {
			hidden += len(truck.Rows)
			return true
		}
		shown += len(truck.Rows)
		return false
	})
	b.Omitted = omitted(hidden, "stop")
}

// otherLosses words what is given up. It leaves out windows, which their stops show, and past holds.
func (m fleetViewer) otherLosses(givenUp []dispatch.Concession) []string {
	windows := map[string]bool{}
	for i := 0; i < len(m.day.Plan.Tours) && len(givenUp) > 0; i++ {
		tour := &m.day.Plan.Tours[i]
		for _, stop := range tour.Stops {
			windows[plans.TourKey{Rule: plans.RuleWindow, Stop: stop.Name}.Title(tour.Truck)] = true
			if m.day.Moment(stop.Name.Begin()).Happened { // The holds on a stop that has begun no longer matter.
				windows[holdName(stop.Name.Go())], windows[holdName(stop.Name.Begin())] = true, true
			}
		}
	}
	return concessions(slices.DeleteFunc(slices.Clone(givenUp), func(c dispatch.Concession) bool { return windows[c.Name] }))
}

func (m fleetViewer) truck(sheet routesheet.Sheet) truckView {
	t := truckView{
		Name: present.Clean(sheet.Truck), Link: linkWith(m.query, "truck", string(sheet.Truck)), Tally: routesheet.Count(sheet), Doing: sheet.Doing(m.calendar),
	}
	if driver := sheet.Driver(); driver != string(sheet.Truck) {
		t.Driver = present.Clean(driver)
	}
	if m.run != "" && !sheet.Removed {
		link := action{"Driver's link", "Driver's link of " + t.Name, m.run + "/link?truck=" + url.QueryEscape(string(sheet.Truck))}
		t.Actions = append([]action{link}, m.actionFor(removeTruck, string(sheet.Truck))...)
	}
	return t
}

func (m fleetViewer) withStops(truck truckView, sheet routesheet.Sheet, wanted func(routesheet.Visit) bool) truckView {
	for _, v := range sheet.Visits {
		if wanted(v) {
			row := m.visit(sheet, v)
			truck.Rows = append(truck.Rows, row)
			truck.worst = max(truck.worst, row.urgency)
		}
	}
	return truck
}

// actionFor returns the link to the form of a change, or none if the run cannot be changed.
func (m fleetViewer) actionFor(kind changeKind, name string) []action {
	if m.run == "" {
		return nil
	}
	query := url.Values{"do": {string(kind)}}
	if key := changes[kind].subject; key != "" {
		query.Set(key, name)
	}
	text := changes[kind].button
	return []action{{text, strings.TrimSuffix(text+": "+present.Clean(name), ": "), m.run + "/change?" + query.Encode()}}
}
