package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// words puts what happens to trucks as their dispatcher would.
type words struct {
	explain.Context
	day *itinerary.State
}

func (p *Part) words(catalog *plans.Catalog) words { return words{p.Context(catalog), p.day} }

// citeCause names a constraint of a tour by its key, and any other by its index.
func (w words) citeCause(c itinerary.Cause) record.Cited {
	if c.Key.Rule == 0 {
		return w.Cite(c.Index)
	}
	return record.Cited{Index: c.Index, Name: c.Key.Title(w.day.Trucks[c.Truck].Tour.Truck)}
}

func (w words) concessions(misses itinerary.Misses) (concessions []record.Concession) {
	for _, miss := range misses {
		concessions = append(concessions, record.Concession{Cited: w.citeCause(miss.Cause), By: miss.By})
	}
	return concessions
}

// foremost returns the miss that a truck comes to next, or else the one that it came to last.
func (w words) foremost(misses itinerary.Misses) itinerary.Miss {
	urgency := func(m itinerary.Miss) int {
		if m.Truck == itinerary.NoTruck {
			return 0
		}
		order := w.day.Trucks[m.Truck].Order
		switch rank := slices.Index(order, m.Stop); {
		case m.Final:
			return 4*len(order) - rank
		case m.Key.Rule == plans.RuleShiftEnd:
			return len(order)
		default:
			return rank
		}
	}
	return slices.MinFunc(misses, func(a, b itinerary.Miss) int { return urgency(a) - urgency(b) })
}

// violation returns the conflict behind the foremost of some new misses.
func (w words) violation(lost itinerary.Misses) *record.Conflict {
	miss := w.foremost(lost)
	conflict := &record.Conflict{Constraints: []record.Cited{w.citeCause(miss.Cause)}, Miss: miss.By, Message: w.trouble(lost)}
	if miss.Truck == itinerary.NoTruck {
		return conflict
	}
	t := &w.day.Trucks[miss.Truck]
	conflict.Irreducible = miss.Final || !t.Movable() && len(w.day.Problem.Constraints) == 0
	if last, found := w.day.LastFact(miss.Truck); found {
		conflict.Facts = plans.Times{w.Events[last].Name: w.At.Facts[last]}
	}
	return conflict
}

// trouble tells of the foremost of a truck's misses, and where the truck is.
func (w words) trouble(misses itinerary.Misses) string {
	miss := w.foremost(misses)
	text := w.miss(miss)
	if miss.Truck != itinerary.NoTruck && !miss.Final {
		there := miss.Stop
		if miss.Key.Rule == plans.RuleShiftEnd {
			there = plans.Origin
		}
		text += whereabouts(&w.day.Trucks[miss.Truck], there, w.day.Now)
		if other, waits := w.day.WaitsFor(miss.Truck); waits {
			tour := w.day.Trucks[other.Truck].Tour
			text += fmt.Sprintf(", and has to wait for %s at %s", tour.Truck, tour.Stops[other.Stop].Name)
		}
	}
	more := 0
	for _, other := range misses {
		if other != miss && !other.Final && other.Key.Rule == plans.RuleWindow {
			more++
		}
	}
	text += "."
	for _, other := range misses {
		if other.Key.Rule == 0 {
			text += w.Holders(other.Index)
		}
	}
	switch more {
	case 0:
		return text
	case 1:
		return text + " One more stop will be late."
	}
	return fmt.Sprintf("%s %d more stops will be late.", text, more)
}

func (w words) miss(miss itinerary.Miss) string {
	if miss.Truck == itinerary.NoTruck {
		return fmt.Sprintf("%s is missed by %s", w.Quote(miss.Index), explain.About(miss.By))
	}
	t := &w.day.Trucks[miss.Truck]
	truck, stop, visit, by := t.Tour.Truck, &t.Tour.Stops[miss.Stop], t.Visits[miss.Stop], explain.About(miss.By)
	justOverdue := w.justOverdue(miss)
	switch rule := miss.Key.Rule; {
	case rule == plans.RuleWindow && miss.Final && visit[plans.StepBegin] < stop.Windows[0].Min && stop.Failed:
		return fmt.Sprintf("%s gave up at %s %s before it opens", truck, stop.Name, by)
	case rule == plans.RuleWindow && miss.Final && visit[plans.StepBegin] < stop.Windows[0].Min:
		return fmt.Sprintf("%s began at %s %s too early", truck, stop.Name, by)
	case rule == plans.RuleWindow && miss.Final:
		return fmt.Sprintf("%s began at %s %s late", truck, stop.Name, by)
	case rule == plans.RuleWindow && justOverdue:
		return fmt.Sprintf("%s can no longer reach %s in time", truck, stop.Name)
	case rule == plans.RuleWindow && visit.There() != plans.Forever:
		return fmt.Sprintf("%s will begin at %s about %s late", truck, stop.Name, by)
	case rule == plans.RuleWindow:
		return fmt.Sprintf("%s will reach %s about %s late", truck, stop.Name, by)
	case rule == plans.RuleShiftEnd && justOverdue:
		return fmt.Sprintf("%s can no longer be back by the end of its shift", truck)
	case rule == plans.RuleShiftEnd:
		return fmt.Sprintf("%s will be back about %s after the end of its shift", truck, by)
	case rule == plans.RuleShiftStart:
		return fmt.Sprintf("%s set off %s before its shift", truck, by)
	case rule == plans.RuleCapacity:
		return fmt.Sprintf("%s has no room for the goods at %s", truck, stop.Name)
	case rule == plans.RuleBefore:
		return fmt.Sprintf("%s reached %s before it had finished %s", truck, miss.Key.Other, miss.Key.Stop)
	case rule == plans.RuleApart:
		return fmt.Sprintf("%s reports being at %s and %s at once, for %s", truck, miss.Key.Stop, miss.Key.Other, by)
	case rule == plans.RuleSteps:
		return fmt.Sprintf("%s reports the steps of %s out of order, by %s", truck, stop.Name, by)
	case miss.Final:
		return fmt.Sprintf("%s missed %s by %s at %s", truck, w.Quote(miss.Index), by, stop.Name)
	case justOverdue:
		return fmt.Sprintf("%s can no longer meet %s at %s", truck, w.Quote(miss.Index), stop.Name)
	}
	return fmt.Sprintf("%s will miss %s by about %s at %s", truck, w.Quote(miss.Index), by, stop.Name)
}

// justOverdue reports whether a miss comes of a report that has only just become overdue.
// It will grow until the report comes, so its size is not worth saying.
func (w words) justOverdue(miss itinerary.Miss) bool {
	return miss.By < plans.Minute && !miss.Final && slices.ContainsFunc(w.day.Trucks, func(t fleet.Truck) bool { return t.Overdue(w.day.Now) > 0 })
}

// whereabouts says where a truck is, as the end of a sentence about a stop.
func whereabouts(t *fleet.Truck, stop int, now plans.Time) (text string) {
	if t.Finished() || t.Reached == 0 {
		return ""
	}
	here, still := t.Order[t.Reached-1], ""
	if t.Awaited() {
		here = t.Order[t.Head.Rank]
	}
	if t.Overdue(now) > 0 {
		still = "still "
	}
	switch driving := t.Head.Step == plans.StepArrive; {
	case t.Pausing():
		return "; it is on a break"
	case t.Idle() && t.Tour.Stops[here].HomeAt > now:
		return "; it is driving back to " + string(t.Tour.To) + " first"
	case t.Idle() && t.Tour.Stops[here].HomeAt > 0:
		return "; it is at " + string(t.Tour.To)
	case driving && here == stop:
		return "; it is " + still + "on its way there"
	case driving:
		return "; it is " + still + "on its way to " + string(t.Tour.Stops[here].Name)
	case here == stop:
		return "; it is " + still + "there"
	}
	return "; it is " + still + "at " + string(t.Tour.Stops[here].Name)
}

// missed lists some misses, the foremost first.
func (w words) missed(misses itinerary.Misses) string {
	first := w.foremost(misses)
	rest := slices.DeleteFunc(slices.Clone(misses), func(m itinerary.Miss) bool { return m == first })
	return explain.List(append(itinerary.Misses{first}, rest...), func(m itinerary.Miss) string {
		text := title(w.citeCause(m.Cause), m.Key)
		if m.By == 0 || w.justOverdue(m) {
			return text
		}
		return text + " by " + explain.About(m.By)
	}, "and")
}

// title names a constraint within a sentence.
func title(cited record.Cited, key plans.TourKey) string {
	switch key.Rule {
	case plans.RuleWindow, plans.RuleShiftStart, plans.RuleShiftEnd, plans.RuleCapacity:
		return "the " + cited.Name
	}
	return explain.Quoted(cited)
}

func (w words) goesOn(truck plans.Agent, misses itinerary.Misses) string {
	if truck == "" {
		truck = "The run"
	}
	return fmt.Sprintf("%s goes on, and misses %s.", truck, w.missed(misses))
}

func saves(restored []record.Cited) string {
	if len(restored) == 0 {
		return ""
	}
	return " No longer missed: " + explain.List(restored, explain.Quoted, "and") + "."
}

func cleared(truck plans.Agent, restored []record.Cited) string {
	if truck == "" {
		return strings.TrimSpace(saves(restored))
	}
	return fmt.Sprintf("%s no longer misses %s.", truck, explain.List(restored, explain.Quoted, "and"))
}

func (w words) warning(warning explain.Warning) record.Record {
	if slices.ContainsFunc(warning.Due, func(n stp.Node) bool { return w.day.Locate(n).Truck == itinerary.NoTruck }) {
		return w.Warning(warning, "")
	}
	step := func(n stp.Node) string {
		location := w.day.Locate(n)
		tour, verb := w.day.Trucks[location.Truck].Tour, "reach"
		if location.Step == plans.StepDone {
			verb = "finish at"
		}
		return fmt.Sprintf("%s must %s %s", tour.Truck, verb, tour.Stops[location.Stop].Name)
	}
	truck, routes := w.day.Trucks[w.day.Locate(warning.Due[0]).Truck].Tour.Truck, "its present route"
	if len(warning.Due) > 1 {
		truck = ""
	}
	if len(warning.Due) > 1 || w.day.Holds(warning.Due[0]) {
		routes = "the present routes"
	}
	r := w.Warning(warning, truck)
	r.Message = fmt.Sprintf("%s by %s, in %v, for %s to work.",
		explain.List(warning.Due, step, "or"), w.Instant(warning.Deadline), explain.Roughly(warning.Deadline-w.At.Now), routes)
	return r
}

// conflict says why no routes work, and what the best ones miss.
func (w words) conflict(causes []itinerary.Cause, irreducible bool, overload *repair.Overload, best itinerary.Misses) *record.Conflict {
	conflict, names := w.citeAll(causes, irreducible)
	for _, miss := range best {
		conflict.Miss += miss.By
	}
	conflict.Message = w.NoSchedule()
	switch len(causes) {
	case 0:
		conflict.Message += ": the drives and services leave no way through the stops."
	case 1:
		conflict.Message += ": no order of the stops meets " + names + "."
	default:
		conflict.Message += ": no order of the stops meets " + names + " together."
	}
	if overload != nil {
		conflict.Overload = w.Overload(overload)
		conflict.Message += " In any order, " + w.TooMuchWork(conflict.Overload) + "."
	}
	conflict.Message += w.atBest(best)
	return conflict
}

func (w words) citeAll(causes []itinerary.Cause, irreducible bool) (conflict *record.Conflict, names string) {
	conflict = &record.Conflict{Constraints: []record.Cited{}, Irreducible: irreducible}
	for _, cause := range causes[:min(len(causes), explain.MaxCited)] {
		conflict.Constraints = append(conflict.Constraints, w.citeCause(cause))
	}
	return conflict, explain.List(conflict.Constraints, explain.Quoted, "and")
}

// atBest says what the best routes miss, as a sentence to append.
func (w words) atBest(best itinerary.Misses) string {
	if len(best) == 0 {
		return ""
	}
	return " The best routes found miss " + w.missed(best) + "."
}
