package dispatch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// maxNetworkEvents limits a plan whose minimal network is asked for.
const maxNetworkEvents = 1000

// inquiry is one question being answered.
type inquiry struct {
	*Situation
	views  []*view
	answer Answer
}

// Ask answers a question. It fails if that names an unknown event. If ctx ends
// first, the answer is not exact.
func (s *Situation) Ask(ctx context.Context, q Question) (Answer, error) {
	if err := s.checkQuestion(q); err != nil {
		return Answer{}, err
	}
	in := inquiry{Situation: s, answer: Answer{
		Now: s.now, Exact: true, Windows: Windows{}, Enabled: []plans.EventName{}, Deadline: plans.Forever,
	}}
	if in.openViews(ctx, q) {
		in.answerAll(q)
	}
	in.close()
	return in.answer, nil
}

func (in *inquiry) answerAll(q Question) {
	if q.Tally != nil {
		in.finishListing()
	}
	in.findWindows()
	if !q.WindowsOnly {
		in.findNext()
	}
	if q.Gap != nil {
		in.refill()
		in.answer.Gap = in.gap(*q.Gap)
	}
	if q.Before != nil {
		in.answer.Before = new(in.before(*q.Before))
	}
	if q.Network {
		in.findNetwork()
	}
	if q.Why != "" {
		in.findWhy(q.Why)
	}
	if q.Schedule {
		in.findSchedule(q.Truck)
	}
	if q.Labelings || q.Tally != nil {
		in.countSurvivors(q.Tally)
	}
}

func (in *inquiry) close() {
	for _, v := range in.views {
		searched := v.close(!in.supposed)
		in.answer.Searched = in.answer.Searched || searched
	}
}

func (s *Situation) checkQuestion(q Question) error {
	if q.Truck != "" {
		if q.Gap != nil || q.Before != nil || q.Why != "" || q.Network {
			return errors.New("a question about one truck goes with no gap, before, why or network")
		}
		_, err := s.form.Plan().FindTour(q.Truck)
		return err
	}
	if events := len(s.form.Plan().Events); q.Network && events > maxNetworkEvents {
		return fmt.Errorf("the minimal network is limited to %d events, and the plan has %d", maxNetworkEvents, events)
	}
	for _, pair := range []*Pair{q.Gap, q.Before} {
		for i := 0; pair != nil && i < len(pair); i++ {
			if _, err := locate(s.form, pair[i]); err != nil && pair[i] != plans.Start {
				return err
			}
		}
	}
	if q.Why != "" {
		_, err := locate(s.form, q.Why)
		return err
	}
	return nil
}

// note takes in whether one piece of the answer is exact.
func (in *inquiry) note(exact bool) { in.answer.Exact = in.answer.Exact && exact }

func (in *inquiry) refill() {
	for _, v := range in.views {
		v.Refill()
	}
}

// find returns the view and node of a known event. The start has no view.
func (in *inquiry) find(event plans.EventName) (*view, stp.Node) {
	if at, found := in.form.Locate(event); found {
		return in.views[at.Part], at.Node
	}
	return nil, stp.Origin
}

// openViews reports whether every part has a schedule, and explains the first that has none.
func (in *inquiry) openViews(ctx context.Context, q Question) bool {
	truckPart, _, truckHasPart := in.form.Truck(q.Truck)
	query := in.query(ctx, q.Truck, q.Budget)
	var infeasible *view
	for number, source := range in.form.Parts() {
		if q.Truck != "" && (!truckHasPart || number != truckPart) {
			continue
		}
		// Once one part is infeasible, all that the others can add is their routes.
		if infeasible != nil && source.Tours == nil {
			continue
		}
		v := in.open(number, query)
		in.views = append(in.views, v)
		in.answer.GivenUp = append(in.answer.GivenUp, v.GivenUp...)
		if v.Verdict == search.Infeasible && infeasible == nil {
			infeasible = v
		}
		if v.Verdict != search.Feasible {
			in.answer.Exact = false
			in.answer.Routes = append(in.answer.Routes, v.Routes()...)
			in.answer.Misses = append(in.answer.Misses, v.Misses()...)
		}
	}
	slices.SortFunc(in.answer.GivenUp, func(a, b Concession) int { return cmp.Compare(a.Index, b.Index) })
	in.answer.Feasible = in.answer.Exact
	if infeasible != nil {
		infeasible.Refill()
		in.answer.Exact = true
		in.answer.GivenUp = nil
		in.answer.Explanation, in.answer.Conflict = infeasible.Explain()
	}
	return in.answer.Feasible
}

func (in *inquiry) findWhy(event plans.EventName) {
	v, n := in.find(event)
	if at := v.At.Facts[n]; at != stp.Pending {
		in.answer.Why = &Reason{Event: event, Message: fmt.Sprintf("%s took place at %s.", event, v.Instant(at))}
		return
	}
	v.Refill()
	reason, exact := v.Why(n, v.window(n))
	in.answer.Why = &reason
	in.note(exact)
}

func (in *inquiry) findSchedule(truck plans.Agent) {
	events := in.form.Plan().Events
	in.answer.Schedule = plans.Times{}
	if truck == "" {
		in.answer.Schedule = make(plans.Times, len(events))
	}
	for _, v := range in.views {
		for n, at := range v.Expected()[1:] {
			if event := v.Events[n+1]; truck == "" || events[event.Index].Agent == truck {
				in.answer.Schedule[event.Name] = at
			}
		}
		for _, route := range v.Routes() {
			if truck == "" || route.Truck == truck {
				in.answer.Routes = append(in.answer.Routes, route)
			}
		}
	}
}

// findNext works out the deadline and the enabled events. An event that leads
// its own part is enabled only if the other parts can wait for it.
func (in *inquiry) findNext() {
	var exact bool
	for _, v := range in.views {
		v.Refill()
		v.deadline, exact = v.Schedules.Deadline(v.Schedules.Pending())
		in.answer.Deadline = min(in.answer.Deadline, v.deadline)
		in.note(exact)
	}
	var enabled, due []*dtp.Event
	collect := func(into *[]*dtp.Event, v *view, nodes []stp.Node, exact bool) {
		*into = slices.Grow(*into, len(nodes))
		for _, n := range nodes {
			*into = append(*into, &v.Events[n])
		}
		in.note(exact)
	}
	for _, v := range in.views {
		v.Refill()
		nodes, exact := v.Schedules.Enabled(in.answer.Deadline, v.windows)
		collect(&enabled, v, nodes, exact)
		if v.deadline == in.answer.Deadline && !v.deadline.Open() {
			nodes, exact = v.Schedules.Due(v.Schedules.Pending(), v.deadline)
			collect(&due, v, nodes, exact)
		}
	}
	in.answer.Enabled = appendInPlanOrder(in.answer.Enabled, enabled)
	in.answer.Due = appendInPlanOrder(nil, due)
}

func appendInPlanOrder(names []plans.EventName, events []*dtp.Event) []plans.EventName {
	slices.SortFunc(events, func(a, b *dtp.Event) int { return a.Index - b.Index })
	names = slices.Grow(names, len(events))
	for _, event := range events {
		names = append(names, event.Name)
	}
	return names
}

func (in *inquiry) findWindows() {
	pending := 0
	for _, v := range in.views {
		pending += len(v.Schedules.Pending())
	}
	in.answer.Windows = make(Windows, pending)
	room := make(plans.Intervals, 0, 2*pending)
	for _, v := range in.views {
		v.Refill()
		var exact bool
		v.windows, exact = v.Schedules.Windows()
		in.note(exact)
		for _, n := range v.Schedules.Pending() {
			// The run may keep these windows, so the caller gets copies, all in one allocation.
			room = append(room, v.windows[n]...)
			in.answer.Windows[v.Events[n].Name] = slices.Clip(room)
			room = room[len(room):]
		}
	}
}
