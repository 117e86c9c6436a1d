package form

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/plans"
)

// resplit is Amend for a fleet. It splits anew only the parts that the amendment
// touches, and returns nil if that changes how many there are.
func (f *Form) resplit(catalog *plans.Catalog) (*Form, []Descent) {
	old, plan := f.Plan(), catalog.Compact()
	if len(plan.Tours) == 0 || len(plan.Tours) != len(old.Tours) {
		return nil, nil
	}
	places, added := follow(old.Events, plan.Events)
	dirty, edited := f.touched(catalog, places, added)

	some, events, indexes, tours := &plans.Plan{}, slices.Clone(added), edited, []int(nil)
	for _, number := range dirty {
		problem := f.parts[number].Problem
		for _, event := range problem.Events[1:] {
			if place := places.of(event.Index); place != gone {
				events = append(events, place)
			}
		}
		for _, c := range problem.Constraints {
			if c.Index != dtp.Unlisted {
				indexes = append(indexes, c.Index)
			}
		}
	}
	slices.Sort(events)
	slices.Sort(indexes)
	indexes = slices.Compact(indexes)
	for _, place := range events {
		some.Events = append(some.Events, plan.Events[place])
	}
	for _, index := range indexes {
		some.Constraints = append(some.Constraints, catalog.Constraint(index))
	}
	for i := range plan.Tours {
		if number, found := f.partOf(&old.Tours[i]); !found || slices.Contains(dirty, number) {
			some.Tours, tours = append(some.Tours, plan.Tours[i]), append(tours, i)
		}
	}
	parts, directory := split(catalog, some, indexes, tours)
	if len(parts) != len(dirty) {
		return nil, nil
	}

	amended := &Form{catalog: catalog, parts: slices.Clone(f.parts), directory: maps.Clone(f.directory)}
	descents := make([]Descent, len(f.parts))
	for i, part := range f.parts {
		if descents[i].From = i; !slices.Contains(dirty, i) {
			amended.parts[i] = places.move(part)
		}
	}
	for i, number := range dirty {
		for _, event := range f.parts[number].Problem.Events[1:] {
			delete(amended.directory, event.Name)
		}
		for n := range parts[i].Problem.Events[1:] {
			event := &parts[i].Problem.Events[n+1]
			event.Index = events[event.Index]
		}
		amended.parts[number], descents[number].From = parts[i], Fresh
	}
	for name, at := range directory {
		amended.directory[name] = dtp.Address{Part: int32(dirty[at.Part]), Node: at.Node}
	}
	return amended, descents
}

// touched returns the parts that an amendment bears on, in order, and the
// constraints that it has added or replaced.
func (f *Form) touched(catalog *plans.Catalog, places shift, added []int) (dirty []int, edited []plans.ConstraintIndex) {
	old, plan, parts := f.Plan(), catalog.Compact(), map[int]bool{}
	touch := func(event plans.EventName) {
		if at, found := f.directory[event]; found {
			parts[int(at.Part)] = true
		}
	}
	touchAll := func(c *plans.Constraint) {
		for _, b := range slices.Concat(c.Any...) {
			touch(b.From)
			touch(b.To)
		}
	}
	for i, place := range places {
		if was := &old.Events[i]; place == gone {
			touch(was.Name)
		} else if is := &plan.Events[place]; was.After != is.After || was.Observed != is.Observed {
			if touch(was.Name); is.After != nil {
				touch(is.After.Event)
			}
		}
	}
	for _, place := range added {
		if after := plan.Events[place].After; after != nil {
			touch(after.Event)
		}
	}
	for i := range plan.Tours {
		if number, found := f.partOf(&old.Tours[i]); found && !shared(old.Tours[i].Stops, plan.Tours[i].Stops) {
			parts[number] = true
		}
	}
	for i := range plan.Constraints {
		if c := &plan.Constraints[i]; !f.keeps(i, c) {
			edited = append(edited, catalog.Indexes()[i])
			if touchAll(c); i < len(old.Constraints) {
				touchAll(&old.Constraints[i])
			}
		}
	}
	return slices.Sorted(maps.Keys(parts)), edited
}

// shift holds the new place of each event of a plan, or gone. Nil moves none.
type shift []int

const gone = -1

// follow returns where an amendment has moved the events, and the places of the
// new ones. It only ever removes some, and appends some.
func follow(old, now []plans.Event) (places shift, added []int) {
	if shared(old, now) {
		return nil, nil
	}
	places, next := make(shift, len(old)), 0
	for i := range old {
		if places[i] = gone; next < len(now) && old[i].Name == now[next].Name {
			places[i], next = next, next+1
		}
	}
	for ; next < len(now); next++ {
		added = append(added, next)
	}
	return places, added
}

func (s shift) of(place int) int {
	if s == nil {
		return place
	}
	return s[place]
}

// move returns an untouched part with its events at their new places.
func (s shift) move(part *Part) *Part {
	events := part.Problem.Events
	if last := events[len(events)-1].Index; last < 0 || s.of(last) == last {
		return part
	}
	events = slices.Clone(events)
	for n := 1; n < len(events); n++ {
		events[n].Index = s[events[n].Index]
	}
	return part.with(&dtp.Problem{Events: events, Constraints: part.Problem.Constraints})
}
