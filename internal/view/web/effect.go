package web

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// maxEffects is how many stops the effect of a change lists.
const maxEffects = 40

// effect is what a change would do to the stops ahead.
type effect struct {
	// Before and After count those that are expected late.
	Before, After int
	Stranded      []string
	Rows          []effectRow
	Omitted       string
	// Others is what else would be missed, and Why says why the change needs forcing.
	Others      []string
	Why, Caveat string
}

type effectRow struct {
	Stop, Class string
	Was, Will   string
	harm        plans.Time
}

// prospect is what is expected of a stop. One with no truck is not served.
type prospect struct {
	truck            plans.Agent
	eta, begin, late plans.Time
}

type prospects map[plans.StopName]prospect

func prospectsOf(day routesheet.Day) prospects {
	now := prospects{}
	for _, sheet := range day.Sheets() {
		for _, v := range sheet.Visits {
			if !v.Begin.Happened && v.Begin.Known {
				now[v.Name] = prospect{sheet.Truck, v.Arrive.At, v.Begin.At, v.Late()}
			}
		}
	}
	return now
}

func (f *form) effectOf(a plans.Amendment, outcome client.Amended) *effect {
	then := prospectsOf(f.day().After(a, *outcome.Outlook))
	now := prospectsOf(f.day())
	for _, name := range a.CancelStops {
		if _, standsIn := then[name+reloaded]; standsIn {
			now[name+reloaded] = now[name]
			delete(now, name)
		}
	}
	e := f.compare(now, then, "not served")
	for _, given := range outcome.Outlook.GivenUp {
		isWindow := func(name plans.StopName) bool {
			return given.Name == plans.TourKey{Rule: plans.RuleWindow, Stop: name}.Title(then[name].truck)
		}
		known := slices.ContainsFunc(f.Answer.GivenUp, func(c dispatch.Concession) bool { return c.Index == given.Index && c.By+plans.Minute > given.By })
		if !known && !slices.ContainsFunc(outcome.Outlook.Routes, func(r dispatch.Route) bool { return slices.ContainsFunc(r.Stops, isWindow) }) {
			e.Others = append(e.Others, concessions([]dispatch.Concession{given})...)
		}
	}
	if outcome.Placing != nil {
		for _, stranded := range outcome.Placing.Stranded {
			text := string(stranded.Stop)
			if f.Plan.Handover || len(a.RemoveTrucks) == 0 { // Otherwise no truck was asked.
				text += ": " + stranded.Reason
			}
			e.Stranded = append(e.Stranded, present.Clean(text))
		}
	}
	return e
}

// compare lists the stops that change, the worst first. gone is the text for one that is no longer ahead.
func (f *form) compare(now, then prospects, gone string) *effect {
	e := new(effect)
	for name := range now {
		if _, kept := then[name]; !kept {
			then[name] = prospect{}
		}
	}
	for name, will := range then {
		was := now[name]
		e.Before, e.After = e.Before+int(min(was.late, 1)), e.After+int(min(will.late, 1))
		shift := max(was.eta-will.eta, will.eta-was.eta, was.begin-will.begin, will.begin-was.begin, was.late-will.late, will.late-was.late)
		if was.truck == will.truck && shift < plans.Minute && (was.late > 0) == (will.late > 0) {
			continue
		}
		row := effectRow{Stop: present.Clean(name), Was: cmp.Or(f.word(was), "–"), Will: cmp.Or(f.word(will), gone), harm: will.late - was.late}
		switch {
		case was.truck != will.truck:
			row.harm = plans.MaxTime + row.harm
		case row.harm < 0:
			row.harm = plans.Millisecond
		}
		if will.late > was.late {
			row.Class = "violated"
		} else if will.late < was.late {
			row.Class = "on-track"
		}
		e.Rows = append(e.Rows, row)
	}
	slices.SortFunc(e.Rows, func(a, b effectRow) int {
		return cmp.Or(cmp.Compare(b.harm, a.harm), cmp.Compare(a.Will, b.Will), cmp.Compare(a.Stop, b.Stop))
	})
	e.Omitted = omitted(len(e.Rows)-maxEffects, "stop")
	e.Rows = e.Rows[:min(len(e.Rows), maxEffects)]
	return e
}

func (f *form) word(p prospect) string {
	if p.truck == "" {
		return ""
	}
	text := present.Clean(p.truck) + ", ETA " + f.calendar().ToTheMinute(p.eta)
	if p.begin > p.eta+plans.Minute {
		text += ", begins " + f.calendar().ToTheMinute(p.begin)
	}
	if p.late > 0 {
		text += ", " + routesheet.Minutes(p.late) + " late"
	}
	return text
}
