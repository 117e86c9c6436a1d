package web

import (
	"cmp"
	"html/template"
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

// board is a day of tours, what needs a decision first.
type board struct {
	routesheet.Tally
	// Served and All count the stops that no truck has too, as Orders does alone.
	Served, All, Orders int
	Decisions           []truckView
	// Omitted is empty, or says how many stops the decisions leave out.
	Omitted string
	// Unplaced has the stops that no truck has, and Others what else will be missed.
	Unplaced []stopView
	Others   []string
	Trucks   []truckView
	// Chosen is the truck that the page is about, with all its stops, or nil.
	Chosen  *truckView
	Actions []action
	Map     *mapView
}

type truckView struct {
	Name, Driver, Link, Doing string
	routesheet.Tally
	Rows    []stopView
	Actions []action
	worst   plans.Time
}

type stopView struct {
	Name, Address, Notes, Window, State, Trouble, Class string
	Phone                                               string
	Call                                                template.URL
	Actions                                             []action
	// urgency orders the stops that need a decision.
	urgency plans.Time
}

type action struct{ Text, Label, Link string }

// boardMaker words a day. Its links are relative to the run's page.
type boardMaker struct {
	day      routesheet.Day
	calendar present.Calendar
	// run is the id that links to changes begin with, or empty if none can be made.
	run   string
	query url.Values
	// notices have what drivers have said of their stops.
	notices []dispatch.Record
}

func (d Detail) day() routesheet.Day {
	day := routesheet.Day{Plan: d.Plan, Facts: d.Facts, Schedule: d.Answer.Schedule, Now: d.Now}
	if !d.State.live() {
		day.Now = plans.Forever
	}
	return day
}

func (m boardMaker) board(givenUp []dispatch.Concession, tiles string) *board {
	sheets, chosen := m.day.Sheets(), plans.Agent(m.query.Get("truck"))
	b := &board{Tally: routesheet.Count(sheets...), Others: m.beyondWindows(givenUp)}
	b.Served, b.All, b.Orders = b.Done-b.Failed, b.Stops+len(m.day.Plan.Orders), len(m.day.Plan.Orders)
	b.Actions = slices.Concat(m.offer(addStop, "", ""), m.offer(addTruck, "", ""))
	for _, sheet := range sheets {
		truck := m.truck(sheet)
		b.Trucks = append(b.Trucks, truck)
		if sheet.Truck == chosen {
			b.Chosen = new(m.withStops(truck, sheet, func(routesheet.Visit) bool { return true }))
		}
		if troubled := m.withStops(truck, sheet, m.needsDecision); len(troubled.Rows) > 0 && chosen == "" {
			b.Decisions = append(b.Decisions, troubled)
		}
	}
	b.keepWorst()
	for i := range m.day.Plan.Orders {
		if order := &m.day.Plan.Orders[i]; chosen == "" && len(b.Unplaced) < maxDecisions {
			b.Unplaced = append(b.Unplaced, m.order(order))
		}
	}
	if b.Chosen != nil {
		sheets = slices.DeleteFunc(sheets, func(s routesheet.Sheet) bool { return s.Truck != chosen })
	}
	b.Map = m.draw(sheets, tiles)
	return b
}

func (m boardMaker) needsDecision(v routesheet.Visit) bool {
	if v.Failed {
		return v.RetriedBy == ""
	}
	if m.day.Now.Open() {
		return v.Late() > 0
	}
	return !v.Begin.Happened && (v.Late() > 0 || v.AtRisk())
}

func (b *board) keepWorst() {
	slices.SortStableFunc(b.Decisions, func(x, y truckView) int { return cmp.Compare(y.worst, x.worst) })
	shown, omitted := 0, 0
	b.Decisions = slices.DeleteFunc(b.Decisions, func(truck truckView) bool {
		if shown >= maxDecisions {
			omitted += len(truck.Rows)
			return true
		}
		shown += len(truck.Rows)
		return false
	})
	if omitted > 0 {
		b.Omitted = present.Plural(omitted, "more stop")
	}
}

// beyondWindows words what is given up, but for the windows, which their stops show.
func (m boardMaker) beyondWindows(givenUp []dispatch.Concession) []string {
	windows := map[string]bool{}
	for i := 0; i < len(m.day.Plan.Tours) && len(givenUp) > 0; i++ {
		tour := &m.day.Plan.Tours[i]
		for _, stop := range tour.Stops {
			windows[plans.TourKey{Rule: plans.RuleWindow, Stop: stop.Name}.Title(tour.Truck)] = true
		}
	}
	return concessions(slices.DeleteFunc(slices.Clone(givenUp), func(c dispatch.Concession) bool { return windows[c.Name] }))
}

func (m boardMaker) truck(sheet routesheet.Sheet) truckView {
	t := truckView{
		Name: present.Clean(sheet.Truck), Link: linkWith(m.query, "truck", string(sheet.Truck)), Tally: routesheet.Count(sheet), Doing: sheet.Doing(m.calendar),
	}
	if driver := sheet.Driver(); driver != string(sheet.Truck) {
		t.Driver = present.Clean(driver)
	}
	if m.run != "" && !sheet.Removed {
		link := action{"Driver's link", "Driver's link of " + t.Name, m.run + "/link?truck=" + url.QueryEscape(string(sheet.Truck))}
		t.Actions = append([]action{link}, m.offer(removeTruck, "truck", string(sheet.Truck))...)
	}
	return t
}

func (m boardMaker) withStops(truck truckView, sheet routesheet.Sheet, wanted func(routesheet.Visit) bool) truckView {
	for _, v := range sheet.Visits {
		if wanted(v) {
			row := m.visit(sheet, v)
			truck.Rows, truck.worst = append(truck.Rows, row), max(truck.worst, row.urgency)
		}
	}
	return truck
}

func (m boardMaker) stop(stop *plans.Stop, travel *plans.Travel) stopView {
	details := routesheet.DetailsOf(stop, travel)
	row := stopView{
		Name: present.Clean(stop.Name), Address: present.Clean(details.Address), Notes: present.Clean(strings.Join(details.Notes, " · ")),
		Phone: present.Clean(details.Phone), Window: routesheet.Window(m.calendar, stop),
	}
	row.Call = template.URL("tel:" + details.Dial) //nolint:gosec // It has only digits and a plus sign.
	return row
}

func (m boardMaker) visit(sheet routesheet.Sheet, v routesheet.Visit) stopView {
	row := m.stop(v.Stop, sheet.Travel)
	switch row.State = v.State(m.calendar); {
	case v.Failed:
		row.Class, row.Trouble, row.urgency = "violated", "failed", plans.Millisecond
	case v.Cancelled:
		row.Class, row.Trouble = "cancelled", "cancelled"
	case v.Late() > 0:
		row.Class, row.Trouble, row.urgency = "violated", routesheet.Minutes(v.Late())+" late", v.Late()
	case v.AtRisk():
		row.Class, row.Trouble = "at-risk", "at risk"
	}
	if !v.Begin.Happened && v.Begin.Known && v.Begin.At > max(v.Arrive.At, m.day.Now)+plans.Minute {
		row.State += ", begins " + routesheet.Clock(m.calendar, v.Begin.At)
	}
	for i := 0; v.Done.Happened && i < len(m.notices); i++ {
		if notice := &m.notices[i]; notice.Note != "" && notice.Event == v.Name.Done() {
			row.Notes = "The driver says: " + present.Clean(notice.Note)
		}
	}
	current, _ := sheet.Current()
	begun := len(sheet.Visits) > 0 && sheet.Visits[0].Leave.Happened
	offer := func(kind changeKind, possible bool) {
		if possible {
			row.Actions = append(row.Actions, m.offer(kind, "stop", string(v.Name))...)
		}
	}
	offer(report, !v.Done.Happened && (m.query.Get("truck") != "" || current.Stop == v.Stop))
	offer(moveStop, !v.Leave.Happened && !v.IsBreak() && len(m.day.Plan.Tours) > 1 && (!begun || !v.LoadedAtStart()))
	offer(moveWindow, !v.Begin.Happened && !v.Rest)
	offer(holdStop, !v.Begin.Happened && !v.Rest && m.query.Get("truck") != "")
	offer(cancelStop, !v.Begin.Happened && !v.Cancelled && !v.Rest)
	offer(retryStop, v.Failed && v.RetriedBy == "")
	return row
}

func (m boardMaker) order(order *plans.Order) stopView {
	row := m.stop(&order.Stop, nil)
	switch row.Class, row.Trouble = "at-risk", "no truck"; {
	case order.Aboard != "":
		row.Class, row.State = "violated", "goods are on "+present.Clean(order.Aboard)
	case order.Stranded:
		row.Class = "violated"
	}
	if order.Aboard == "" {
		row.Actions = m.offer(moveStop, "stop", string(order.Name))
	}
	row.Actions = append(row.Actions, m.offer(cancelStop, "stop", string(order.Name))...)
	return row
}

// offer returns the link to the form of a change, or none if the run cannot be changed.
func (m boardMaker) offer(kind changeKind, key, name string) []action {
	if m.run == "" {
		return nil
	}
	query := url.Values{"do": {string(kind)}}
	if key != "" {
		query.Set(key, name)
	}
	text := changes[kind].button
	return []action{{text, strings.TrimSuffix(text+": "+present.Clean(name), ": "), m.run + "/change?" + query.Encode()}}
}
