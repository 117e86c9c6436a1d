package web

import (
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// isCurrent reports whether the form's stop is the one that its truck has been sent to.
func (f *form) isCurrent() bool {
	tour, stop := f.stop()
	return f.day().Sheet(tour).IsCurrent(stop)
}

func reportFields(f *form) []field {
	what := f.field("what", "The driver", "")
	what.Options = []option{{"arrived", "has arrived"}, {"done", "is done"}, {"failed", "could not serve it"}}
	if f.isCurrent() {
		what.Options = append(what.Options, option{"late", "is running late"})
	}
	if f.happened(f.stopName().Arrive()) && what.Value == "" {
		what.Value = "done"
	}
	if f.happened(f.stopName().Done()) {
		what.Options = what.Options[2:3]
		return []field{what, f.field("note", "Note", "")}
	}
	return []field{what, f.timeField("at", "When", "Empty is now. For running late, the new expected time"), f.field("note", "Note", "Goes with done or not served")}
}

func reportRequest(f *form) changeRequest {
	_, stop := f.stop()
	now := max(0, f.Now)
	r := &client.Report{Event: stop.Name.Done(), At: new(f.time("at", now)), Note: f.text("note")}
	if at, done := f.Facts[r.Event]; done && f.text("at") == "" {
		r.At = &at
	}
	switch f.Get("what") {
	case "arrived":
		r.Event, r.Note = stop.Name.Arrive(), ""
	case "failed":
		r.Outcome = plans.Failed
	case "late":
		f.required("at", "the time that the driver expects")
		r = &client.Report{Event: r.Event, At: new(f.futureTime("at", now)), Expected: true}
		if !f.confirmed() && !f.isCurrent() {
			f.fail("A truck can be running late only for the stop that it has been sent to.")
		}
		if !f.happened(stop.Name.Arrive()) {
			r.Event = stop.Name.Arrive()
		}
		return changeRequest{report: r}
	case "done":
	default:
		f.fail("Say what has happened.")
	}
	if *r.At > now+plans.Minute || *r.At < 0 {
		f.fail("That time is not between the start and now. Clock times have 24 hours, such as 14:30.")
	}
	*r.At = min(*r.At, now)
	return changeRequest{report: r}
}

// effectOfReport moves the truck's ETAs by what the report changes in its timetable. A run
// cannot try a report out, so this is before any other order of stops that it may then find.
func (f *form) effectOfReport(r client.Report) *effect {
	tour, stop := f.stop()
	sheet, legs := f.day().Sheet(tour), tour.Legs()
	order, facts := []int{}, slices.Repeat([]plans.Visit{plans.NoVisit}, len(tour.Stops))
	asExpected, made, pinned := slices.Clone(facts), 0, false
	for _, v := range sheet.Visits {
		order = append(order, v.Index)
		if v.Done.Happened {
			made = len(order)
		}
		for step, m := range [...]routesheet.Moment{v.Leave, v.Arrive, v.Begin, v.Done} {
			if m.Happened {
				facts[v.Index][step], asExpected[v.Index][step] = m.At, m.At
			} else if !pinned {
				asExpected[v.Index][step] = m.At
				pinned = true
			}
		}
	}
	before, _ := timing.Route(legs, order, asExpected)
	own := slices.IndexFunc(tour.Stops, func(s plans.Stop) bool { return s.Name == stop.Name })
	events := stop.Name.Events()
	reported := slices.Index(events[:], r.Event)
	for step := range reported {
		facts[own][step] = min(facts[own][step], before[own][step], *r.At)
	}
	facts[own][reported] = *r.At
	if place := slices.Index(order, own); place > made { // It is served out of turn, and the others follow.
		order = slices.Insert(slices.Delete(order, place, place+1), made, own)
		for _, i := range order[made+1:] {
			facts[i] = plans.NoVisit
		}
	}
	after, _ := timing.Route(legs, order, facts)
	now, then := prospectsOf(f.day()), prospectsOf(f.day())
	for i := range tour.Stops {
		if p, ahead := then[tour.Stops[i].Name]; ahead {
			p.eta += after[i][plans.StepArrive] - before[i][plans.StepArrive]
			p.begin = tour.Stops[i].Opens(p.eta)
			p.late = tour.Stops[i].Lateness(p.begin)
			then[tour.Stops[i].Name] = p
		}
	}
	if r.Event == stop.Name.Done() && !r.Expected {
		delete(then, stop.Name)
	}
	gone := "served"
	if r.Outcome == plans.Failed {
		gone = "not served"
	}
	e := f.compare(now, then, gone)
	e.Caveat = "These times keep the truck's order of stops. The dispatcher may then find a better one."
	return e
}
