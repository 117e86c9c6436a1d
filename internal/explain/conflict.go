package explain

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// MaxCited limits the constraints that a conflict lists. One that the budget left
// unreduced could otherwise be too large for a message.
const MaxCited = 2000

// analysis is a conflict, sorted into what a sentence about it needs.
type analysis struct {
	record.Conflict
	// deadlines are the constraints that could give way, and others the rest.
	deadlines, others []plans.ConstraintIndex
	// known are the events involved that have taken place, latest first, and
	// awaited those whose reports are still out.
	known, awaited []stp.Node
	// allKnown is set if every event involved has taken place.
	allKnown bool
}

func (c Context) analyse(conflict repair.Conflict) analysis {
	a := analysis{Conflict: record.Conflict{Constraints: []record.Cited{}, Miss: conflict.Miss}, allKnown: true}
	involved := make([]bool, len(c.Events))
	expected := make([]bool, len(c.Events))
	for _, constraint := range conflict.Constraints {
		for n := range constraint.Nodes {
			involved[n] = true
		}
		limits := slices.Concat(constraint.Disjuncts...)
		switch {
		case constraint.Expectation:
			if n := c.reportOf(limits); n != stp.Origin && !expected[n] {
				expected[n] = true
				a.Expectations = append(a.Expectations, c.Events[n].Name)
			}
		case slices.ContainsFunc(limits, func(l dtp.Limit) bool { return l.Deadline }):
			a.deadlines = append(a.deadlines, constraint.Index)
		default:
			a.others = append(a.others, constraint.Index)
		}
	}
	a.others = slices.Compact(a.others) // the pairs of a resource share its index
	if conflict.Overload != nil {
		a.Overload = c.Overload(conflict.Overload)
	}
	all := slices.Sorted(slices.Values(slices.Concat(a.deadlines, a.others)))
	for _, index := range all[:min(len(all), MaxCited)] {
		a.Constraints = append(a.Constraints, c.Cite(index))
	}
	a.Irreducible = conflict.Irreducible && len(all) <= MaxCited
	c.addEvents(&a, involved)
	return a
}

// reportOf returns the observed event whose after range some limits express, or the origin.
func (c Context) reportOf(limits []dtp.Limit) stp.Node {
	follows := func(n, trigger stp.Node) bool { return c.Events[n].Observed && c.Events[n].Trigger == trigger }
	for _, l := range slices.Backward(limits) {
		if follows(l.From, l.To) {
			return l.From
		}
		if follows(l.To, l.From) {
			return l.To
		}
	}
	return stp.Origin
}

func (c Context) addEvents(a *analysis, involved []bool) {
	facts := c.At.Facts
	var underWay []stp.Node
	for n := stp.Node(1); int(n) < len(involved); n++ {
		switch event := c.Events[n]; {
		case !involved[n]:
			if event.Trigger != stp.Origin && facts.Known(event.Trigger) && !facts.Known(n) {
				underWay = append(underWay, n)
			}
		case facts.Known(n):
			if a.Facts == nil {
				a.Facts = plans.Times{}
			}
			a.Facts[event.Name] = facts[n]
			a.known = append(a.known, n)
		default:
			a.allKnown = false
			if event.Observed && c.At.Now > 0 && facts.Known(event.Trigger) {
				a.awaited = append(a.awaited, n)
			}
		}
	}
	// If only the passing of time causes the conflict, name the reports that the run was waiting for.
	if len(a.awaited) == 0 && !a.allKnown {
		a.awaited = underWay
	}
	slices.SortStableFunc(a.known, func(x, y stp.Node) int { return cmp.Compare(facts[y], facts[x]) })
}

// circumstances tells the facts and the missing reports behind a conflict, as sentences to append.
func (c Context) circumstances(a analysis) (text string) {
	if len(a.known) > 0 {
		fact := func(n stp.Node) string { return c.name(n) + " at " + c.Instant(c.At.Facts[n]) }
		text += " So far: " + List(a.known, fact, "and") + "."
	}
	if len(a.awaited) > 0 {
		text += " No report yet of " + List(a.awaited, c.name, "or") + "."
	}
	return text
}

// causes lists constraints and the conflict's expected durations.
func (c Context) causes(a analysis, constraints []plans.ConstraintIndex) string {
	text := List(constraints, c.Quote, "and")
	if len(a.Expectations) == 0 {
		return text
	}
	if text != "" {
		text += ", and "
	}
	return text + "the time expected until " + List(a.Expectations, Name, "and")
}

// NoSchedule begins a sentence that says why no schedule remains.
func (c Context) NoSchedule() string {
	if c.At.Now == 0 && !slices.ContainsFunc(c.At.Facts[1:], func(t plans.Time) bool { return t != stp.Pending }) {
		return "The plan has no schedule"
	}
	return "No schedule remains at " + c.Instant(c.At.Now)
}

// Conflict says why no schedule remains. If the verdict is Undecided, no cause was found.
func (c Context) Conflict(conflict repair.Conflict, verdict search.Verdict) *record.Conflict {
	a := c.analyse(conflict)
	opening := c.NoSchedule()
	switch {
	case verdict == search.Undecided:
		a.Message = opening + ", as far as the search can tell; it ran out of budget before it could name a cause."
		return &a.Conflict
	case a.allKnown && len(a.Constraints) == 1:
		a.Message = fmt.Sprintf("%s is broken by %v.", Quoted(a.Constraints[0]), Roughly(a.Miss))
	case a.Overload != nil:
		a.Message = opening + ": " + c.TooMuchWork(a.Overload) + "."
	case conflict.AtMost:
		a.Message = fmt.Sprintf("%s: %s cannot all be met. Giving way by %v in all would do, and less may.",
			opening, c.causes(a, slices.Concat(a.deadlines, a.others)), a.Miss)
	case len(a.deadlines) == 0:
		a.Message = fmt.Sprintf("%s: %s cannot be met, by %v.", opening, c.causes(a, a.others), Roughly(a.Miss))
	default:
		by := fmt.Sprintf("%v or more", Roughly(a.Miss))
		if a.Miss == plans.Millisecond && len(a.awaited) > 0 {
			by = "as long as it takes for a report to come"
		}
		if causes := c.causes(a, a.others); causes != "" {
			by += ", given " + causes
		}
		a.Message = fmt.Sprintf("%s: %s will be missed by %s.", opening, List(a.deadlines, c.Quote, "or"), by)
	}
	a.Message += c.circumstances(a)
	return &a.Conflict
}

// Because returns a conflict whose message is the end of a sentence, for [Context.Reason].
func (c Context) Because(conflict repair.Conflict) *record.Conflict {
	a := c.analyse(conflict)
	a.Message = "because of " + c.causes(a, slices.Concat(a.others, a.deadlines)) + "." + c.circumstances(a)
	return &a.Conflict
}

// Reason says what keeps a pending node, which has the given window, from taking place
// now. The verdict says whether it can, and because is called if it cannot.
func (c Context) Reason(n stp.Node, verdict search.Verdict, window plans.Intervals, because func() *record.Conflict) record.Reason {
	event := c.Events[n]
	r := record.Reason{Event: event.Name, Possible: verdict == search.Feasible}
	switch {
	case verdict == search.Undecided:
		r.Message = fmt.Sprintf("The search ran out of budget before it could tell whether %s can take place now.", event.Name)
	case r.Possible && event.Observed:
		r.Message = fmt.Sprintf("Nothing keeps %s from taking place now, but it is the world's to report.", event.Name)
	case r.Possible:
		r.Message = fmt.Sprintf("Nothing keeps %s from taking place now.", event.Name)
	default:
		r.Conflict = because()
		r.Message = fmt.Sprintf("%s cannot take place at %s %s", event.Name, c.Instant(c.At.Now), r.Conflict.Message)
		if window.Contains(c.At.Now) {
			r.Message += " It must wait for a report."
		} else {
			r.Conflict.Miss = window[0].Min - c.At.Now
			r.Message += " Its window opens at " + c.Instant(window[0].Min) + "."
		}
		r.Conflict.Message = r.Message
	}
	return r
}
