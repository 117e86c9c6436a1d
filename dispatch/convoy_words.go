package dispatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// tourWords puts what happens to trucks as their dispatcher would.
type tourWords struct {
	words
	board *itinerary.Board
}

func (m *Machine) tourWords(p *part) tourWords { return tourWords{m.words(p), p.convoy.board} }

// about rounds a time to what people say.
func about(t plans.Time) string {
	switch minutes := (t + plans.Minute/2) / plans.Minute; {
	case t < plans.Second:
		return fmt.Sprintf("%d ms", t)
	case t < plans.Minute:
		return fmt.Sprintf("%d s", t/plans.Second)
	case minutes < 120:
		return fmt.Sprintf("%d min", minutes)
	case minutes%60 == 0:
		return fmt.Sprintf("%d h", minutes/60)
	default:
		return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
	}
}

func (w tourWords) agentOf(miss itinerary.Miss) plans.Agent {
	if miss.Truck == itinerary.NoTruck {
		return ""
	}
	return w.board.Trucks[miss.Truck].Tour.Truck
}

func (w tourWords) citeKey(index plans.ConstraintIndex, key plans.TourKey, truck int) Cited {
	if key.Rule == 0 {
		return w.cite(index)
	}
	return Cited{index, key.Title(w.board.Trucks[truck].Tour.Truck)}
}

func (w tourWords) concessions(misses itinerary.Misses) (concessions []Concession) {
	for _, miss := range misses {
		concessions = append(concessions, Concession{w.citeKey(miss.Index, miss.Key, miss.Truck), miss.By})
	}
	return concessions
}

// foremost returns the miss that a truck comes to next, or else the one that it came to last.
func (w tourWords) foremost(misses itinerary.Misses) itinerary.Miss {
	urgency := func(m itinerary.Miss) int {
		if m.Truck == itinerary.NoTruck {
			return 0
		}
		order := w.board.Trucks[m.Truck].Order
		switch rank := slices.Index(order, m.Stop); {
		case m.Settled:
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
func (w tourWords) violation(lost itinerary.Misses) *Conflict {
	miss := w.foremost(lost)
	conflict := &Conflict{Constraints: []Cited{w.citeKey(miss.Index, miss.Key, miss.Truck)}, Miss: miss.By, Message: w.trouble(lost)}
	if miss.Truck == itinerary.NoTruck {
		return conflict
	}
	t := &w.board.Trucks[miss.Truck]
	conflict.Irreducible = miss.Settled || !t.Movable() && len(w.board.Problem.Constraints) == 0
	if last, found := w.board.LastFact(miss.Truck); found {
		conflict.Facts = plans.Times{w.events[last].Name: w.at.Facts[last]}
	}
	return conflict
}

// trouble tells of the foremost of a truck's misses, and where the truck is.
func (w tourWords) trouble(misses itinerary.Misses) string {
	miss := w.foremost(misses)
	text := w.miss(miss)
	if miss.Truck != itinerary.NoTruck && !miss.Settled {
		there := miss.Stop
		if miss.Key.Rule == plans.RuleShiftEnd {
			there = plans.Origin
		}
		text += whereabouts(&w.board.Trucks[miss.Truck], there, w.board.Now)
		if other, waits := w.board.WaitsFor(miss.Truck); waits {
			tour := w.board.Trucks[other.Truck].Tour
			text += fmt.Sprintf(", and has to wait for %s at %s", tour.Truck, tour.Stops[other.Stop].Name)
		}
	}
	more := 0
	for _, other := range misses {
		if other != miss && !other.Settled && other.Key.Rule == plans.RuleWindow {
			more++
		}
	}
	text += "."
	for _, other := range misses {
		if other.Key.Rule == 0 {
			text += w.crowds(other.Index)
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

func (w tourWords) miss(miss itinerary.Miss) string {
	if miss.Truck == itinerary.NoTruck {
		return fmt.Sprintf("%s is missed by %s", w.quote(miss.Index), about(miss.By))
	}
	t := &w.board.Trucks[miss.Truck]
	truck, stop, visit, by := t.Tour.Truck, &t.Tour.Stops[miss.Stop], t.Visits[miss.Stop], about(miss.By)
	begins := w.justBegun(miss)
	switch rule := miss.Key.Rule; {
	case rule == plans.RuleWindow && miss.Settled && visit[plans.StepBegin] < stop.Windows[0].Min && stop.Failed:
		return fmt.Sprintf("%s gave up at %s %s before it opens", truck, stop.Name, by)
	case rule == plans.RuleWindow && miss.Settled && visit[plans.StepBegin] < stop.Windows[0].Min:
		return fmt.Sprintf("%s began at %s %s too early", truck, stop.Name, by)
	case rule == plans.RuleWindow && miss.Settled:
		return fmt.Sprintf("%s began at %s %s late", truck, stop.Name, by)
	case rule == plans.RuleWindow && begins:
		return fmt.Sprintf("%s can no longer reach %s in time", truck, stop.Name)
	case rule == plans.RuleWindow && visit.There() != plans.Forever:
		return fmt.Sprintf("%s will begin at %s about %s late", truck, stop.Name, by)
	case rule == plans.RuleWindow:
		return fmt.Sprintf("%s will reach %s about %s late", truck, stop.Name, by)
	case rule == plans.RuleShiftEnd && begins:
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
	case miss.Settled:
		return fmt.Sprintf("%s missed %s by %s at %s", truck, w.quote(miss.Index), by, stop.Name)
	case begins:
		return fmt.Sprintf("%s can no longer meet %s at %s", truck, w.quote(miss.Index), stop.Name)
	}
	return fmt.Sprintf("%s will miss %s by about %s at %s", truck, w.quote(miss.Index), by, stop.Name)
}

// justBegun reports whether a miss has no size to speak of. While a report is
// overdue it starts at nothing and grows.
func (w tourWords) justBegun(miss itinerary.Miss) bool {
	return miss.By < plans.Minute && !miss.Settled && slices.ContainsFunc(w.board.Trucks, func(t fleet.Truck) bool { return t.Overdue(w.board.Now) > 0 })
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
func (w tourWords) missed(misses itinerary.Misses) string {
	first := w.foremost(misses)
	rest := slices.DeleteFunc(slices.Clone(misses), func(m itinerary.Miss) bool { return m == first })
	return list(append(itinerary.Misses{first}, rest...), func(m itinerary.Miss) string {
		text := title(w.citeKey(m.Index, m.Key, m.Truck), m.Key)
		if m.By == 0 || w.justBegun(m) {
			return text
		}
		return text + " by " + about(m.By)
	}, "and")
}

// title names a constraint within a sentence.
func title(cited Cited, key plans.TourKey) string {
	switch key.Rule {
	case plans.RuleWindow, plans.RuleShiftStart, plans.RuleShiftEnd, plans.RuleCapacity:
		return "the " + cited.Name
	}
	return quoted(cited)
}

func (w tourWords) goesOn(truck plans.Agent, misses itinerary.Misses) string {
	if truck == "" {
		truck = "The run"
	}
	return fmt.Sprintf("%s goes on, and misses %s.", truck, w.missed(misses))
}

func (w tourWords) saves(restored []Cited) string {
	if len(restored) == 0 {
		return ""
	}
	return " No longer missed: " + list(restored, quoted, "and") + "."
}

func (w tourWords) cleared(truck plans.Agent, restored []Cited) string {
	if truck == "" {
		return strings.TrimSpace(w.saves(restored))
	}
	return fmt.Sprintf("%s no longer misses %s.", truck, list(restored, quoted, "and"))
}

func (w tourWords) warning(about warning) Record {
	if slices.ContainsFunc(about.due, func(n stp.Node) bool { return w.board.Spot(n).Truck == itinerary.NoTruck }) {
		return w.words.warning(about, "")
	}
	step := func(n stp.Node) string {
		spot := w.board.Spot(n)
		tour, verb := w.board.Trucks[spot.Truck].Tour, "reach"
		if spot.Step == plans.StepDone {
			verb = "finish at"
		}
		return fmt.Sprintf("%s must %s %s", tour.Truck, verb, tour.Stops[spot.Stop].Name)
	}
	truck, routes := w.board.Trucks[w.board.Spot(about.due[0]).Truck].Tour.Truck, "its present route"
	if len(about.due) > 1 {
		truck = ""
	}
	if len(about.due) > 1 || w.board.Holds(about.due[0]) {
		routes = "the present routes"
	}
	r := w.words.warning(about, truck)
	r.Message = fmt.Sprintf("%s by %s, in %v, for %s to work.",
		list(about.due, step, "or"), w.instant(about.deadline), roughly(about.deadline-w.at.Now), routes)
	return r
}

// conflict says why no routes work, and what the best ones miss.
func (w tourWords) conflict(causes []itinerary.Cause, irreducible bool, overload *repair.Overload, best itinerary.Misses) *Conflict {
	conflict, names := w.citeAll(causes)
	conflict.Irreducible = irreducible
	for _, miss := range best {
		conflict.Miss += miss.By
	}
	conflict.Message = "No schedule remains at " + w.instant(w.at.Now)
	if w.at.Now == 0 && !slices.ContainsFunc(w.at.Facts[1:], func(t plans.Time) bool { return t != stp.Pending }) {
		conflict.Message = "The plan has no schedule"
	}
	switch len(causes) {
	case 0:
		conflict.Message += ": the drives and services leave no way through the stops."
	case 1:
		conflict.Message += ": no order of the stops meets " + names + "."
	default:
		conflict.Message += ": no order of the stops meets " + names + " together."
	}
	if overload != nil {
		conflict.Overload = w.overload(overload)
		conflict.Message += " In any order, " + w.tellOverload(conflict.Overload) + "."
	}
	conflict.Message += w.atBest(best)
	return conflict
}

func (w tourWords) citeAll(causes []itinerary.Cause) (conflict *Conflict, names string) {
	conflict = &Conflict{Constraints: []Cited{}}
	for _, cause := range causes[:min(len(causes), maxCited)] {
		conflict.Constraints = append(conflict.Constraints, w.citeKey(cause.Index, cause.Key, cause.Truck))
	}
	return conflict, list(conflict.Constraints, quoted, "and")
}

// atBest says what the best routes miss, as a sentence to append.
func (w tourWords) atBest(best itinerary.Misses) string {
	if len(best) == 0 {
		return ""
	}
	return " The best routes found miss " + w.missed(best) + "."
}

// whyRelieved says what a truck that gives up stops would have missed.
func whyRelieved(t *fleet.Truck, now plans.Time) string {
	for _, breach := range t.Troubles(now) {
		if breach.Key.Rule == plans.RuleWindow {
			return fmt.Sprintf("%s would reach %s about %s late.", t.Tour.Truck, t.Tour.Stops[breach.Stop].Name, about(breach.By))
		}
		if breach.Key.Rule == plans.RuleShiftEnd {
			return fmt.Sprintf("%s would be back about %s after the end of its shift.", t.Tour.Truck, about(breach.By))
		}
	}
	return "That leaves more time to spare at the day's pace."
}

func gainWords(gain Gain) string {
	text := fmt.Sprintf("It is expected to save %.1f missed windows and %s of lateness", max(0, gain.Misses), about(max(0, gain.Late)))
	switch {
	case gain.Driving <= -plans.Second:
		return fmt.Sprintf("%s, for %s more driving.", text, about(-gain.Driving))
	case gain.Driving >= plans.Second:
		return fmt.Sprintf("%s, and %s of driving.", text, about(gain.Driving))
	}
	return text + "."
}
