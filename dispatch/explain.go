package dispatch

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// maxCited keeps a conflict that the budget left unreduced small enough for a message.
const maxCited = 2000

// dossier is a conflict, sorted into what a sentence needs.
type dossier struct {
	Conflict
	// deadlines are the constraints that could give way, and others the rest.
	deadlines, others []plans.ConstraintIndex
	// known are the events involved that have taken place, latest first, and
	// awaited those whose reports are still out.
	known, awaited []stp.Node
	// settled is set if every event involved has taken place.
	settled bool
}

func (w words) dossier(conflict repair.Conflict) dossier {
	d := dossier{Conflict: Conflict{Constraints: []Cited{}, Miss: conflict.Miss, Irreducible: conflict.Irreducible}, settled: true}
	involved, named := make([]bool, len(w.events)), make([]bool, len(w.events))
	for _, c := range conflict.Constraints {
		urgent, expected := false, stp.Origin
		for n := range c.Nodes {
			involved[n] = true
		}
		for _, disjunct := range c.Disjuncts {
			for _, l := range disjunct {
				urgent = urgent || l.Deadline
				for _, ends := range [2][2]stp.Node{{l.From, l.To}, {l.To, l.From}} {
					if w.events[ends[1]].Observed && w.events[ends[1]].Trigger == ends[0] {
						expected = ends[1]
					}
				}
			}
		}
		switch {
		case c.Expectation:
			if expected != stp.Origin && !named[expected] {
				d.Expectations, named[expected] = append(d.Expectations, w.events[expected].Name), true
			}
		case urgent:
			d.deadlines = append(d.deadlines, c.Index)
		default:
			d.others = append(d.others, c.Index)
		}
	}
	d.others = slices.Compact(d.others) // the pairs of a resource share its index
	if conflict.Overload != nil {
		d.Overload = w.overload(conflict.Overload)
	}
	all := slices.Sorted(slices.Values(slices.Concat(d.deadlines, d.others)))
	for _, index := range all[:min(len(all), maxCited)] {
		d.Constraints = append(d.Constraints, w.cite(index))
	}
	d.Irreducible = d.Irreducible && len(all) <= maxCited
	w.addEvents(&d, involved)
	return d
}

func (w words) addEvents(d *dossier, involved []bool) {
	var underWay []stp.Node
	for n := stp.Node(1); int(n) < len(involved); n++ {
		switch event := w.events[n]; {
		case !involved[n]:
			if event.Trigger != stp.Origin && w.at.Facts.Known(event.Trigger) && !w.at.Facts.Known(n) {
				underWay = append(underWay, n)
			}
		case w.at.Facts.Known(n):
			if d.Facts == nil {
				d.Facts = plans.Times{}
			}
			d.Facts[event.Name], d.known = w.at.Facts[n], append(d.known, n)
		default:
			d.settled = false
			if event.Observed && w.at.Now > 0 && w.at.Facts.Known(event.Trigger) {
				d.awaited = append(d.awaited, n)
			}
		}
	}
	// A conflict can rest on the time alone. Then it helps to know what used it up.
	if len(d.awaited) == 0 && !d.settled {
		d.awaited = underWay
	}
	slices.SortStableFunc(d.known, func(a, b stp.Node) int { return cmp.Compare(w.at.Facts[b], w.at.Facts[a]) })
}

// circumstances tells the facts and the silences behind a conflict.
func (w words) circumstances(d dossier) string {
	var text string
	if len(d.known) > 0 {
		text += " So far: " + list(d.known, func(n stp.Node) string {
			return string(w.events[n].Name) + " at " + w.instant(w.at.Facts[n])
		}, "and") + "."
	}
	if len(d.awaited) > 0 {
		text += " No report yet of " + list(d.awaited, func(n stp.Node) string { return string(w.events[n].Name) }, "or") + "."
	}
	return text
}

// causes lists constraints and the conflict's expected durations.
func (w words) causes(d dossier, constraints []plans.ConstraintIndex) string {
	text := list(constraints, w.quote, "and")
	if len(d.Expectations) == 0 {
		return text
	}
	if text != "" {
		text += ", and "
	}
	return text + "the time expected until " + list(d.Expectations, eventName, "and")
}

func (w words) noSchedule() string {
	if w.at.Now == 0 && !slices.ContainsFunc(w.at.Facts[1:], func(t plans.Time) bool { return t != stp.Pending }) {
		return "The plan has no schedule"
	}
	return "No schedule remains at " + w.instant(w.at.Now)
}

// conflict says why no schedule remains. If the verdict is Undecided, none was found.
func (w words) conflict(conflict repair.Conflict, verdict search.Verdict) *Conflict {
	d := w.dossier(conflict)
	when := w.noSchedule()
	switch {
	case verdict == search.Undecided:
		d.Message = when + ", as far as the search can tell; it ran out of budget before it could name a cause."
	case d.settled && len(d.Constraints) == 1:
		d.Message = fmt.Sprintf("%s is broken by %v.", w.quote(d.Constraints[0].Index), roughly(d.Miss)) + w.circumstances(d)
	case d.Overload != nil:
		d.Message = when + ": " + w.tellOverload(d.Overload) + "." + w.circumstances(d)
	case conflict.AtMost:
		d.Message = fmt.Sprintf("%s: %s cannot all be met. Giving way by %v in all would do, and less may.",
			when, w.causes(d, slices.Concat(d.deadlines, d.others)), d.Miss) + w.circumstances(d)
	case len(d.deadlines) == 0:
		d.Message = fmt.Sprintf("%s: %s cannot be met, by %v.", when, w.causes(d, d.others), roughly(d.Miss)) + w.circumstances(d)
	default:
		d.Message = fmt.Sprintf("%s: %s will be missed", when, list(d.deadlines, w.quote, "or"))
		if d.Miss == plans.Millisecond && len(d.awaited) > 0 {
			d.Message += " by as long as it takes for a report to come"
		} else {
			d.Message += fmt.Sprintf(" by %v or more", roughly(d.Miss))
		}
		if causes := w.causes(d, d.others); causes != "" {
			d.Message += ", given " + causes
		}
		d.Message += "." + w.circumstances(d)
	}
	return &d.Conflict
}

func (w words) violation(conflict repair.Conflict, verdict search.Verdict) Record {
	explained := w.conflict(conflict, verdict)
	return Record{Type: TypeViolation, At: w.at.Now, Agent: w.agent(), Conflict: explained, Message: explained.Message}
}

// reason says what keeps a pending node, which has the given window, from taking
// place now. verdict says whether it can, and because why not, as the end of a sentence.
func (w words) reason(n stp.Node, verdict search.Verdict, window plans.Intervals, because func() (*Conflict, string)) Reason {
	event := w.events[n]
	r := Reason{Event: event.Name, Possible: verdict == search.Feasible}
	switch {
	case verdict == search.Undecided:
		r.Message = fmt.Sprintf("The search ran out of budget before it could tell whether %s can take place now.", event.Name)
	case r.Possible && event.Observed:
		r.Message = fmt.Sprintf("Nothing keeps %s from taking place now, but it is the world's to report.", event.Name)
	case r.Possible:
		r.Message = fmt.Sprintf("Nothing keeps %s from taking place now.", event.Name)
	default:
		var causes string
		r.Conflict, causes = because()
		r.Message = fmt.Sprintf("%s cannot take place at %s %s", event.Name, w.instant(w.at.Now), causes)
		if window.Contains(w.at.Now) {
			r.Message += " It must wait for a report."
		} else {
			r.Conflict.Miss = window[0].Min - w.at.Now
			r.Message += " Its window opens at " + w.instant(window[0].Min) + "."
		}
		r.Conflict.Message = r.Message
	}
	return r
}
