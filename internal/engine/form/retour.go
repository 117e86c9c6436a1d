package form

import (
	"iter"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// retouring is Amend for the commonest changes to a fleet: those to stops and to
// the constraints on them, as long as every truck stays in its part. It builds
// anew only the parts that they bear on.
type retouring struct {
	old, amended *Form
	places       shift
	// arrivals holds, for each part that changes, the places in the plan of the
	// events of its changed tours. departures marks those that they had before.
	arrivals   map[int32][]int
	departures map[plans.EventName]bool
	// edited lists, by part, the constraints that are new or replaced.
	edited map[int32][]plans.ConstraintIndex
}

// retour returns nil for any other amendment.
func (f *Form) retour(catalog *plans.Catalog) (*Form, []Carryover) {
	old, plan := f.Plan(), catalog.Compact()
	if len(plan.Tours) == 0 || len(plan.Tours) != len(old.Tours) || !shared(plan.Orders, old.Orders) {
		return nil, nil
	}
	r := retouring{
		old: f, amended: &Form{catalog: catalog, parts: slices.Clone(f.parts), directory: f.directory},
		arrivals: map[int32][]int{}, departures: map[plans.EventName]bool{}, edited: map[int32][]plans.ConstraintIndex{},
	}
	if !r.sortEvents() || !r.sortConstraints() {
		return nil, nil
	}
	carryovers, nodes := make([]Carryover, len(f.parts)), map[int32][]stp.Node{}
	for i, part := range f.parts {
		if _, changes := r.arrivals[int32(i)]; changes {
			carryovers[i].From, nodes[int32(i)] = Fresh, r.renumber(int32(i))
		} else {
			carryovers[i].From, r.amended.parts[i] = i, r.places.move(part)
		}
	}
	for part := range r.arrivals {
		if !r.constrain(part) {
			return nil, nil
		}
		r.lay(part, nodes[part])
	}
	return r.amended, carryovers
}

// sortEvents finds the parts of the changed tours' events, and reports whether
// all the other events are as they were.
func (r *retouring) sortEvents() bool {
	old, plan := r.old.Plan(), r.amended.Plan()
	homes, trucks := map[plans.EventName]int32{}, []plans.Agent(nil)
	for i := range plan.Tours {
		was, is := &old.Tours[i], &plan.Tours[i]
		if shared(was.Stops, is.Stops) {
			continue
		}
		part, found := r.old.partOf(was)
		if !found || len(is.Stops) == 0 {
			return false
		}
		r.arrivals[int32(part)], trucks = nil, append(trucks, is.Truck)
		for event := range eventsOf(was) {
			r.departures[event] = true
		}
		for event := range eventsOf(is) {
			homes[event] = int32(part)
		}
	}
	if shared(old.Events, plan.Events) {
		return true
	}
	r.places, r.amended.directory = make(shift, len(old.Events)), maps.Clone(r.old.directory)
	for event := range r.departures {
		delete(r.amended.directory, event)
	}
	// An amendment only ever removes some events, and appends some.
	i := 0
	for place := range plan.Events {
		is := &plan.Events[place]
		for ; i < len(old.Events) && old.Events[i].Name != is.Name; i++ {
			if r.places[i] = gone; !r.departures[old.Events[i].Name] {
				return false
			}
		}
		home, changed := int32(0), slices.Contains(trucks, is.Agent)
		if changed {
			home, changed = homes[is.Name]
		}
		if changed {
			r.arrivals[home] = append(r.arrivals[home], place)
		} else if i == len(old.Events) || old.Events[i].After != is.After || old.Events[i].Observed != is.Observed {
			return false
		}
		if i < len(old.Events) {
			r.places[i], i = place, i+1
		}
	}
	for ; i < len(old.Events); i++ {
		if r.places[i] = gone; !r.departures[old.Events[i].Name] {
			return false
		}
	}
	return true
}

func eventsOf(tour *plans.Tour) iter.Seq[plans.EventName] {
	return func(yield func(plans.EventName) bool) {
		for i := range tour.Stops {
			for _, event := range tour.Stops[i].Name.Events() {
				if !yield(event) {
					return
				}
			}
		}
	}
}

// sortConstraints finds the parts of the changed constraints, and reports whether
// they all have tours. One that is about new stops alone is left to a full split.
func (r *retouring) sortConstraints() bool {
	old, plan := r.old.Plan(), r.amended.Plan()
	for i := range plan.Constraints {
		c := &plan.Constraints[i]
		if r.old.keeps(i, c) {
			continue
		}
		versions := []plans.Constraint{*c}
		if i < len(old.Constraints) {
			versions = append(versions, old.Constraints[i])
		}
		for _, version := range versions {
			if version.Resource != nil {
				return false // its uses may be in several parts, or come to be
			}
			bounds := slices.Concat(version.Any...)
			if len(bounds) == 0 {
				continue
			}
			at, found := r.old.directory[bounds[0].To]
			if !found {
				at, found = r.old.directory[bounds[0].From]
			}
			if !found || r.old.parts[at.Part].Tours == nil {
				return false
			}
			r.arrivals[at.Part] = slices.Clip(r.arrivals[at.Part]) // it changes, even if no tour does
			r.edited[at.Part] = append(r.edited[at.Part], r.amended.catalog.Indexes()[i])
		}
	}
	return true
}

// renumber gives a changed part its events, and returns the new node of each old one that stays.
func (r *retouring) renumber(part int32) (nodes []stp.Node) {
	old, plan, arrivals := r.old.parts[part], r.amended.Plan(), r.arrivals[part]
	events := append(make([]dtp.Event, 0, len(old.Problem.Events)+len(arrivals)), old.Problem.Events[stp.Origin])
	add := func(place int, was stp.Node) stp.Node {
		event, n := &plan.Events[place], stp.Node(len(events))
		if events = append(events, dtp.Event{Name: event.Name, Index: place, Observed: event.Observed}); n != was {
			r.amended.directory[event.Name] = dtp.Address{Part: part, Node: n}
		}
		return n
	}
	departs := make([]bool, len(old.Problem.Events))
	for event := range r.departures {
		if at := r.old.directory[event]; at.Part == part {
			departs[at.Node] = true
		}
	}
	nodes = make([]stp.Node, len(old.Problem.Events))
	for n := stp.Node(1); int(n) < len(nodes); n++ {
		if departs[n] {
			continue
		}
		place := r.places.of(old.Problem.Events[n].Index)
		for ; len(arrivals) > 0 && arrivals[0] < place; arrivals = arrivals[1:] {
			add(arrivals[0], stp.Origin)
		}
		nodes[n] = add(place, n)
	}
	for _, place := range arrivals {
		add(place, stp.Origin)
	}
	r.amended.parts[part] = &Part{Problem: &dtp.Problem{Events: events}, Knowledge: dtp.Unexplored()}
	return nodes
}

// constrain gives a changed part its constraints, and reports whether they stay within it.
func (r *retouring) constrain(part int32) bool {
	old, problem, directory := r.old.parts[part], r.amended.parts[part].Problem, r.amended.directory
	inside := func(event plans.EventName) bool {
		return event == plans.Start || directory.Has(event) && directory[event].Part == part
	}
	indexes := r.edited[part]
	for _, c := range old.Problem.Constraints {
		if c.Index != dtp.Unlisted {
			indexes = append(indexes, c.Index)
		}
	}
	slices.Sort(indexes)
	for _, index := range slices.Compact(indexes) {
		c := r.amended.catalog.Constraint(index)
		events := c.Events()
		if slices.ContainsFunc(events, func(event plans.EventName) bool { return !inside(event) }) {
			return false
		}
		if len(events) > 0 {
			problem.Constraints = append(problem.Constraints, directory.Translate(c, index))
		}
	}
	onTour := make([]bool, len(old.Problem.Events))
	for _, tour := range old.Tours {
		for _, nodes := range tour.Nodes {
			for _, n := range nodes {
				onTour[n] = true
			}
		}
	}
	for n := 1; n < len(onTour); n++ {
		if onTour[n] {
			continue
		}
		event := &r.amended.Plan().Events[r.places.of(old.Problem.Events[n].Index)]
		if event.After == nil {
			continue
		}
		if !inside(event.After.Event) {
			return false
		}
		problem.Events[directory[event.Name].Node].Trigger = directory[event.After.Event].Node
		problem.Constraints = append(problem.Constraints, directory.Expect(event))
	}
	return true
}

// lay gives a changed part its tours.
func (r *retouring) lay(part int32, nodes []stp.Node) {
	plan, catalog := r.amended.Plan(), r.amended.catalog
	tours := slices.Clone(r.old.parts[part].Tours)
	for i := range tours {
		tour := &tours[i]
		number, _ := plan.FindTour(tour.Tour.Truck)
		if !shared(tour.Tour.Stops, plan.Tours[number].Stops) {
			*tour = newTour(plan.Tours[number].Legs(), catalog.Tour(number), r.amended.directory)
			continue
		}
		tour.Nodes = slices.Clone(tour.Nodes)
		for stop := range tour.Nodes {
			for step, n := range tour.Nodes[stop] {
				tour.Nodes[stop][step] = nodes[n]
			}
		}
	}
	r.amended.parts[part].Tours = tours
}

// shift holds the new place of each event of a plan, or gone. Nil moves none.
type shift []int

const gone = -1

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
