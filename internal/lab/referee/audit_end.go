package referee

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// end holds the last record to the day.
func (a *Audit) end(r dispatch.Record) {
	if r.At < a.openUntil {
		a.fault("the run ends while it is open for orders")
	}
	var unserved []plans.StopName
	for _, name := range a.names() {
		j := a.jobs[name]
		switch {
		case j.Place == "" && (j.ended || a.vans[j.truck].removed), j.ended && !j.failed:
			continue
		case !j.ended && j.truck != "":
			a.fault("%s is left with %s, and was never called stranded", name, j.truck)
		case a.Roomy && a.movable(j):
			a.fault("%s is not served, though a truck has room for it", name)
		}
		unserved = append(unserved, name)
	}
	if listed := slices.Sorted(slices.Values(r.Unserved)); !slices.Equal(listed, unserved) {
		a.fault("done lists %q as unserved, not %q", listed, unserved)
	}
	for _, v := range a.vans {
		if v.Rest.AfterDriving > 0 {
			a.checkRests(v)
		}
	}
	var listed []string
	for _, index := range r.Broken {
		listed = append(listed, a.title(index))
	}
	broken, unsure := a.broken()
	if untrue, unlisted := Beyond(Beyond(listed, broken), unsure), Beyond(broken, listed); len(untrue)+len(unlisted) > 0 {
		a.fault("done wrongly lists %q as broken, and leaves out %q", untrue, unlisted)
	}
}

// broken names what the day has broken, and what the records cannot settle.
func (a *Audit) broken() (broken, unsure []string) {
	for _, j := range a.jobs {
		began, served := a.at(j, begin)
		if served && len(j.Windows) > 0 && !slices.ContainsFunc(j.Windows, func(w plans.Interval) bool { return w.Min <= began && began <= w.Max }) {
			broken = append(broken, windowName(j.Name))
		}
	}
	for _, v := range a.vans {
		if len(v.sent) == 0 {
			continue
		}
		if left, _ := a.at(v.sent[0], leave); left < v.Shift.Min {
			broken = append(broken, shiftStartName(v.Truck))
		}
		var back plans.Time
		sure := true
		if n := len(v.homeward); n > 0 {
			back, sure = a.home(v, v.homeward[n-1]), !v.homeward[n-1].unsure
		}
		for _, j := range v.sent {
			back = max(back, a.span(j, done).Max)
		}
		switch {
		case v.removed:
		case !sure:
			unsure = append(unsure, shiftEndName(v.Truck))
		case v.Shift.Max > 0 && back > v.Shift.Max:
			broken = append(broken, shiftEndName(v.Truck))
		}
	}
	// A link binds nothing on an event that never took place.
	for _, link := range a.links {
		kept := func(d plans.Disjunct) bool {
			return !slices.ContainsFunc(d, func(b plans.Bound) bool {
				from, first := a.times[b.From]
				to, second := a.times[b.To]
				return first && second && (to-from < b.Min || to-from > b.Max)
			})
		}
		if !slices.ContainsFunc(link.Any, kept) {
			broken = append(broken, link.Name)
		}
	}
	return broken, unsure
}
