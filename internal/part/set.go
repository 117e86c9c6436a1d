package part

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Set is a plan and the parts that decide it.
type Set struct {
	Form *form.Form
	// Parts goes with the form's.
	Parts    []Part
	Settings Settings
}

// Time returns when an event took place, if it has.
func (s *Set) Time(event plans.EventName) (plans.Time, bool) {
	at, found := s.Form.Locate(event)
	if !found {
		return 0, false
	}
	facts := s.Parts[at.Part].Shared().At.Facts
	if !facts.Known(at.Node) {
		return 0, false
	}
	return facts[at.Node], true
}

// Revision is the set under an amended plan. Until it is committed the old set
// is as it was, so it can be thrown away.
type Revision struct {
	Set
	// Kept holds, for each part that carries on as it is, its number in the old set. A new
	// part has [form.Fresh].
	Kept []int
}

// Commit moves the parts that carry on to the amended plan, in which their events may have
// other places. The old set must not be used after that.
func (r *Revision) Commit() {
	for i, p := range r.Parts {
		p.Shared().Source = r.Form.Parts()[i]
	}
}

// Draft is what a new part inherits from those that it replaces.
type Draft struct {
	// State has the facts, the expected times and the concessions that its events had.
	State
	// Catalog is the amended plan.
	Catalog *plans.Catalog
	// Earlier lists the parts that its events were in.
	Earlier []Part
	// Tightens, unless nil, is the part that it equals but for the Added edges.
	Tightens Part
	Added    []stp.Edge
}

// Revise returns the set under an amended plan. build makes each part that has changed,
// or refuses the amendment. The withdrawn events lose their facts.
func (s *Set) Revise(catalog *plans.Catalog, now plans.Time, withdrawn map[plans.EventName]bool, build func(Draft) (Part, error)) (Revision, error) {
	amended, carryovers := s.Form.Amend(catalog)
	r := Revision{Set{amended, make([]Part, len(carryovers)), s.Settings}, make([]int, len(carryovers))}
	for i, carryover := range carryovers {
		if carryover.From != form.Fresh && len(carryover.Added) == 0 {
			r.Parts[i] = s.Parts[carryover.From]
			r.Kept[i] = carryover.From
			continue
		}
		d := Draft{State: NewState(amended.Parts()[i], s.Settings), Catalog: catalog, Added: carryover.Added}
		if carryover.From != form.Fresh {
			d.Tightens = s.Parts[carryover.From]
		}
		d.inheritFacts(s, now, withdrawn)
		d.inheritConcessions()
		p, err := build(d)
		if err != nil {
			return Revision{}, err
		}
		r.Parts[i] = p
		r.Kept[i] = form.Fresh
	}
	return r, nil
}

func (d *Draft) inheritFacts(old *Set, now plans.Time, withdrawn map[plans.EventName]bool) {
	d.Wake = now
	d.Hint = make(stp.Schedule, len(d.At.Facts))
	var witnesses []stp.Schedule // goes with d.Earlier
	for n := 1; n < len(d.Hint); n++ {
		d.Hint[n] = now
		name := d.Source.Problem.Events[n].Name
		at, found := old.Form.Locate(name)
		if !found || withdrawn[name] {
			continue
		}
		earlier := old.Parts[at.Part]
		i := slices.Index(d.Earlier, earlier)
		if i < 0 {
			i = len(d.Earlier)
			d.Earlier = append(d.Earlier, earlier)
			witnesses = append(witnesses, earlier.Witness())
		}
		if witnesses[i] != nil {
			d.Hint[n] = witnesses[i][at.Node]
		}
		d.At.Facts[n] = earlier.Shared().At.Facts[at.Node]
		d.Implied[n] = earlier.Shared().Implied[at.Node]
	}
}

func (d *Draft) inheritConcessions() {
	for _, earlier := range d.Earlier {
		d.Warned = max(d.Warned, earlier.Shared().Warned)
		for _, c := range earlier.Shared().Conceded {
			if d.HasConstraint(c.Index) {
				d.Conceded = append(d.Conceded, c)
			}
		}
	}
	slices.SortFunc(d.Conceded, func(a, b repair.Concession) int { return cmp.Compare(a.Index, b.Index) })
}
