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
	events := EventsOutside(plan, nil) // The events of an order have no times.
	p.grid(sheets)
	if len(sheets) == 0 {
		p.bars(events, facts, a)
	} else if others := EventsOutside(plan, plan.Tours); len(others) > 0 {
		p.bars(others, facts, a)
	}
	p.line("")
	findings := p.findings(q, a)
	if len(plan.Orders) > 0 {
		findings = append(findings, entry{"no truck has", ListOf(plan.Orders, func(o plans.Order) string { return string(o.Name) })})
	}
	p.table(findings...)
	p.schedule(a.Schedule, events)
	p.section("Minimal network", mapSlice(a.Network, func(pair dispatch.PairGap) entry { return gap(pair.From, pair.To, pair.Gap) }))
	return p.flush()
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
		routes = append(routes, entry{Clean(route.Truck), strings.Join(mapSlice(route.Stops, Clean), ", ")})
	}
	for _, miss := range a.Misses {
		misses = append(misses, entry{fmt.Sprintf("#%d", miss.Index), fmt.Sprintf("%s, by %s", Clean(miss.Name), miss.By)})
	}
	p.section("The best routes found", routes)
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

func (p *Printer) schedule(times plans.Times, events []plans.Event) {
	if len(times) == 0 {
		return
	}
	slices.SortStableFunc(events, func(a, b plans.Event) int { return cmp.Compare(times[a.Name], times[b.Name]) })
	p.heading("One schedule")
	p.table(mapSlice(events, func(e plans.Event) entry { return entry{p.Instant(times[e.Name]), Clean(e.Name)} })...)
}

// EventsOutside returns the events of a plan that belong neither to an order nor to a stop of the given tours.
func EventsOutside(plan *plans.Plan, tours []plans.Tour) []plans.Event {
	ofStop := map[plans.EventName]bool{}
	mark := func(stop plans.StopName) {
		for _, event := range stop.Events() {
			ofStop[event] = true
		}
	}
	for i := range plan.Orders {
		mark(plan.Orders[i].Name)
	}
	for i := range tours {
		for k := range tours[i].Stops {
			mark(tours[i].Stops[k].Name)
		}
	}
	return slices.DeleteFunc(slices.Clone(plan.Events), func(e plans.Event) bool { return ofStop[e.Name] })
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
