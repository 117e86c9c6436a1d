package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Answer writes the answer to a question about a plan and its facts.
// Route sheets, if given, take the place of the bars of the tours' events.
func (p *Printer) Answer(plan *plans.Plan, facts plans.Times, q dispatch.Question, a dispatch.Answer, sheets ...Row) error {
	subject := p.paint(bold, PlanName(plan)) + " at " + p.Instant(a.Now)
	if !a.Feasible {
		p.noSchedule(subject, a)
		return p.flush()
	}
	p.line("%s: %s", subject, p.paint(green, Verdict(a)))
	if !a.Exact {
		p.line("%s", p.paint(yellow, "The search was cut short: the times shown are possible, and others may be too."))
	}
	plan, waiting := withoutOrders(plan)
	p.grid(sheets)
	if len(sheets) == 0 {
		p.bars(plan, facts, a)
	} else if others := withoutStops(plan, stopsOf(plan)); len(others.Events) > 0 {
		p.bars(others, facts, a)
	}
	p.line("")
	findings := p.findings(q, a)
	if len(waiting) > 0 {
		findings = append(findings, entry{"no truck has", List(waiting)})
	}
	p.table(findings...)
	p.schedule(a.Schedule, plan)
	p.network(a.Network)
	return p.flush()
}

// withoutOrders takes out of a plan the stops that no truck has, whose events have no times.
func withoutOrders(plan *plans.Plan) (_ *plans.Plan, orders []plans.StopName) {
	if len(plan.Orders) == 0 {
		return plan, nil
	}
	for _, order := range plan.Orders {
		orders = append(orders, order.Name)
	}
	return withoutStops(plan, orders), orders
}

func stopsOf(plan *plans.Plan) (stops []plans.StopName) {
	for i := range plan.Tours {
		for j := range plan.Tours[i].Stops {
			stops = append(stops, plan.Tours[i].Stops[j].Name)
		}
	}
	return stops
}

// withoutStops returns a plan that lacks the events of some stops.
func withoutStops(plan *plans.Plan, stops []plans.StopName) *plans.Plan {
	gone := map[plans.EventName]bool{}
	for _, stop := range stops {
		for _, event := range stop.Events() {
			gone[event] = true
		}
	}
	rest := *plan
	rest.Events = slices.DeleteFunc(slices.Clone(plan.Events), func(e plans.Event) bool { return gone[e.Name] })
	return &rest
}

// noSchedule writes a verdict other than feasible, and the best routes if there are any.
func (p *Printer) noSchedule(subject string, a dispatch.Answer) {
	if a.Exact {
		p.line("%s: %s", subject, p.paint(red, Verdict(a)))
		p.conflict(a.Explanation)
	} else {
		p.line("%s: %s", subject, p.paint(yellow, Verdict(a)))
		p.line("The search found no schedule before it was cut short. Raise --budget or --timeout.")
	}
	if len(a.Routes) == 0 {
		return
	}
	var routes, misses []entry
	for _, route := range a.Routes {
		names := make([]string, len(route.Stops))
		for i, stop := range route.Stops {
			names[i] = Clean(stop)
		}
		routes = append(routes, entry{Clean(route.Truck), strings.Join(names, ", ")})
	}
	for _, miss := range a.Misses {
		misses = append(misses, entry{fmt.Sprintf("#%d", miss.Index), fmt.Sprintf("%s, by %s", Clean(miss.Name), miss.By)})
	}
	p.heading("The best routes found")
	p.table(routes...)
	p.heading("What they miss")
	p.table(misses...)
}

// Verdict says in a word whether a schedule remains.
func Verdict(a dispatch.Answer) string {
	switch {
	case a.Feasible:
		return "feasible"
	case a.Exact:
		return "infeasible"
	}
	return "undecided"
}

// PlanName returns a plan's name, or a stand-in if it has none.
func PlanName(plan *plans.Plan) string { return Clean(cmp.Or(plan.Name, "The plan")) }

func (p *Printer) findings(q dispatch.Question, a dispatch.Answer) []entry {
	deadline := "none"
	if !a.Deadline.Open() {
		deadline = p.Instant(a.Deadline)
		if len(a.Due) > 0 {
			deadline += ", for " + OneOf(a.Due)
		}
	}
	entries := []entry{{"can be next", cmp.Or(List(a.Enabled), "nothing")}, {"deadline", deadline}}
	if a.Labelings != nil {
		entries = append(entries, entry{"labelings", Labelings(a.Labelings.Count, a.Labelings.Complete)})
	}
	for _, given := range a.GivenUp {
		entries = append(entries, entry{"given up", concession(given)})
	}
	if q.Gap != nil {
		entries = append(entries, gap(q.Gap[0], q.Gap[1], a.Gap))
	}
	if q.Before != nil && a.Before != nil {
		verdict := "impossible"
		if *a.Before {
			verdict = "possible"
		} else if !a.Exact {
			verdict = "not known to be possible"
		}
		entries = append(entries, entry{Clean(q.Before[0] + " before " + q.Before[1]), verdict})
	}
	if a.Why != nil {
		entries = append(entries, entry{Clean(a.Why.Event) + " now?", Clean(a.Why.Message)})
	}
	return entries
}

// OneOf names the events of which any would do.
func OneOf(events []plans.EventName) string {
	if len(events) == 1 {
		return Clean(events[0])
	}
	return "one of " + List(events)
}

func gap(from, to plans.EventName, set plans.Intervals) entry {
	return entry{Clean(from + " → " + to), Calendar{}.Intervals(set)}
}

func (p *Printer) schedule(times plans.Times, plan *plans.Plan) {
	if len(times) == 0 {
		return
	}
	events := slices.Clone(plan.Events)
	slices.SortStableFunc(events, func(a, b plans.Event) int { return cmp.Compare(times[a.Name], times[b.Name]) })
	var entries []entry
	for _, event := range events {
		entries = append(entries, entry{p.Instant(times[event.Name]), Clean(event.Name)})
	}
	p.heading("One schedule")
	p.table(entries...)
}

func (p *Printer) network(pairs []dispatch.PairGap) {
	if len(pairs) == 0 {
		return
	}
	var entries []entry
	for _, pair := range pairs {
		entries = append(entries, gap(pair.From, pair.To, pair.Gap))
	}
	p.heading("Minimal network")
	p.table(entries...)
}

func (p *Printer) conflict(c *dispatch.Conflict) {
	if c == nil {
		return
	}
	p.line("\n%s\n", Clean(c.Message))
	var entries []entry
	for _, cited := range c.Constraints {
		entries = append(entries, entry{fmt.Sprintf("#%d", cited.Index), Clean(cited.Name)})
	}
	for _, event := range c.Expectations {
		entries = append(entries, entry{"expected", "how long " + Clean(event) + " takes"})
	}
	for _, event := range slices.Sorted(maps.Keys(c.Facts)) {
		entries = append(entries, entry{"fact", Clean(event) + " at " + p.Instant(c.Facts[event])})
	}
	p.table(entries...)
}
