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
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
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

// close notes where the answer has come from, and leaves a run what was learned of it.
func (in *inquiry) close() {
	for _, v := range in.views {
		in.answer.Searched = in.answer.Searched || v.study == nil || v.study.Searched() || v.verdict != search.Feasible
		if v.study != nil && v.verdict == search.Feasible && !in.supposed {
			v.state.memory.keep(v.study, v.source)
		}
		if v.study != nil {
			v.study.Close()
		}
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

func (in *inquiry) note(exact bool) { in.answer.Exact = in.answer.Exact && exact }

func (in *inquiry) refill() {
	for _, v := range in.views {
		v.refill()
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
	own, truck, found := in.form.Truck(q.Truck)
	if q.Truck == "" {
		truck = itinerary.NoTruck
	}
	var infeasible *view
	for part, source := range in.form.Parts() {
		if q.Truck != "" && (!found || part != own) || infeasible != nil && source.Tours == nil {
			continue
		}
		v := in.open(ctx, part, truck, q.Budget)
		if v.verdict == search.Infeasible && infeasible == nil {
			infeasible = v
		}
		if tours, ok := v.insight.(*toursView); ok && v.verdict != search.Feasible {
			in.answer.Routes, in.answer.Misses = append(in.answer.Routes, tours.routes()...), append(in.answer.Misses, tours.misses()...)
		}
		in.note(v.verdict == search.Feasible)
		in.views, in.answer.GivenUp = append(in.views, v), append(in.answer.GivenUp, v.givenUp...)
	}
	slices.SortFunc(in.answer.GivenUp, func(a, b Concession) int { return cmp.Compare(a.Index, b.Index) })
	if in.answer.Feasible = in.answer.Exact; infeasible != nil {
		infeasible.refill()
		in.answer.Exact, in.answer.GivenUp = true, nil
		in.answer.Explanation, in.answer.Conflict = infeasible.explain()
	}
	return in.answer.Feasible
}

func (in *inquiry) findWhy(event plans.EventName) {
	v, n := in.find(event)
	if at := v.at.Facts[n]; at != stp.Pending {
		in.answer.Why = &Reason{Event: event, Message: fmt.Sprintf("%s took place at %s.", event, v.instant(at))}
		return
	}
	v.refill()
	reason, exact := v.why(n)
	in.answer.Why = &reason
	in.note(exact)
}

func (in *inquiry) findSchedule(truck plans.Agent) {
	events := in.form.Plan().Events
	if in.answer.Schedule = (plans.Times{}); truck == "" {
		in.answer.Schedule = make(plans.Times, len(events))
	}
	for _, v := range in.views {
		for n, at := range v.expected()[1:] {
			if event := v.events[n+1]; truck == "" || events[event.Index].Agent == truck {
				in.answer.Schedule[event.Name] = at
			}
		}
		if tours, ok := v.insight.(*toursView); ok {
			in.answer.Routes = append(in.answer.Routes, slices.DeleteFunc(tours.routes(), func(r Route) bool { return truck != "" && r.Truck != truck })...)
		}
	}
}

// findNext works out the deadline and the enabled events. An event that leads
// its own part is enabled only if the other parts can wait for it.
func (in *inquiry) findNext() {
	var exact bool
	for _, v := range in.views {
		v.refill()
		v.deadline, exact = v.space.Deadline(v.space.Pending())
		in.answer.Deadline = min(in.answer.Deadline, v.deadline)
		in.note(exact)
	}
	var enabled, due []*dtp.Event
	collect := func(into *[]*dtp.Event, v *view, nodes []stp.Node, exact bool) {
		*into = slices.Grow(*into, len(nodes))
		for _, n := range nodes {
			*into = append(*into, &v.events[n])
		}
		in.note(exact)
	}
	for _, v := range in.views {
		v.refill()
		nodes, exact := v.space.Enabled(in.answer.Deadline, v.windows)
		collect(&enabled, v, nodes, exact)
		if v.deadline == in.answer.Deadline && !v.deadline.Open() {
			nodes, exact = v.space.Due(v.space.Pending(), v.deadline)
			collect(&due, v, nodes, exact)
		}
	}
	in.answer.Enabled, in.answer.Due = appendInPlanOrder(in.answer.Enabled, enabled), appendInPlanOrder(nil, due)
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
		pending += len(v.space.Pending())
	}
	in.answer.Windows = make(Windows, pending)
	room := make(plans.Intervals, 0, 2*pending)
	for _, v := range in.views {
		v.refill()
		var exact bool
		v.windows, exact = v.space.Windows()
		in.note(exact)
		for _, n := range v.space.Pending() {
			// The caller may change its answer, and the windows may be kept.
			room = append(room, v.windows[n]...)
			in.answer.Windows[v.events[n].Name], room = slices.Clip(room), room[len(room):]
		}
	}
}
