package form

import (
	"iter"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// tourChange is Amend for the commonest changes to a fleet: those to stops and to the
// constraints on them, as long as every truck stays in its part. It builds anew only the
// parts that they bear on, where splitting a large fleet's plan takes ten times as long.
type tourChange struct {
	old, amended *Form
	places       newPlaces
	// joining has a key for each part that changes. It lists the events of that part's changed
	// tours by their places in the amended plan. leaving marks the events that those tours had before.
	joining map[int32][]int
	leaving map[plans.EventName]bool
	// edited lists, by part, the constraints that are new or replaced.
	edited map[int32][]plans.ConstraintIndex
}

// amendTours returns nil for any other amendment.
func (f *Form) amendTours(catalog *plans.Catalog) (*Form, []Carryover) {
	old, plan := f.Plan(), catalog.Compact()
	if len(plan.Tours) == 0 || len(plan.Tours) != len(old.Tours) || !shared(plan.Orders, old.Orders) {
		return nil, nil
	}
	c := tourChange{
		old: f, amended: &Form{catalog: catalog, parts: slices.Clone(f.parts), directory: f.directory},
		joining: map[int32][]int{}, leaving: map[plans.EventName]bool{}, edited: map[int32][]plans.ConstraintIndex{},
	}
	if !c.findEvents() || !c.findConstraints() {
		return nil, nil
	}
	carryovers, nodes := make([]Carryover, len(f.parts)), map[int32][]stp.Node{}
	for i, part := range f.parts {
		if _, changes := c.joining[int32(i)]; changes {
			carryovers[i].From = Fresh
			nodes[int32(i)] = c.renumber(int32(i))
		} else {
			carryovers[i].From = i
			c.amended.parts[i] = c.places.move(part)
		}
	}
	for part := range c.joining {
		if !c.addConstraints(part) {
			return nil, nil
		}
		c.addTours(part, nodes[part])
	}
	return c.amended, carryovers
}

// findEvents finds the parts of the changed tours' events, and reports whether
// all the other events are as they were.
func (c *tourChange) findEvents() bool {
	old, plan := c.old.Plan(), c.amended.Plan()
	partOf, trucks := map[plans.EventName]int32{}, []plans.Agent(nil)
	for i := range plan.Tours {
		was, is := &old.Tours[i], &plan.Tours[i]
		if shared(was.Stops, is.Stops) {
			continue
		}
		part, found := c.old.partOf(was)
		if !found || len(is.Stops) == 0 {
			return false
		}
		c.joining[int32(part)] = nil
		trucks = append(trucks, is.Truck)
		for event := range eventsOf(was) {
			c.leaving[event] = true
		}
		for event := range eventsOf(is) {
			partOf[event] = int32(part)
		}
	}
	if shared(old.Events, plan.Events) {
		return true
	}
	c.amended.directory = maps.Clone(c.old.directory)
	for event := range c.leaving {
		delete(c.amended.directory, event)
	}
	// An amendment keeps the order of events: it only removes some, and appends some.
	c.places = slices.Repeat(newPlaces{gone}, len(old.Events))
	kept := 0
	for i := range old.Events {
		if kept < len(plan.Events) && plan.Events[kept].Name == old.Events[i].Name {
			c.places[i] = kept
			kept++
		}
		if !c.staysOrLeaves(i) {
			return false
		}
	}
	for place := range plan.Events {
		if event := &plan.Events[place]; slices.Contains(trucks, event.Agent) {
			if part, onTour := partOf[event.Name]; onTour {
				c.joining[part] = append(c.joining[part], place)
				continue
			}
		}
		if place >= kept {
			return false // a new event that is on no tour
		}
	}
	return true
}

// staysOrLeaves reports whether an old event is as it was, or else on a changed tour.
func (c *tourChange) staysOrLeaves(oldPlace int) bool {
	was := &c.old.Plan().Events[oldPlace]
	if place := c.places[oldPlace]; place != gone {
		if is := &c.amended.Plan().Events[place]; is.After == was.After && is.Observed == was.Observed {
			return true
		}
	}
	return c.leaving[was.Name]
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

// findConstraints finds the parts of the changed constraints, and reports whether
// they all have tours. One that is about new stops alone is left to a full split.
func (c *tourChange) findConstraints() bool {
	old, plan := c.old.Plan(), c.amended.Plan()
	for i := range plan.Constraints {
		constraint := &plan.Constraints[i]
		if c.old.keeps(i, constraint) {
			continue
		}
		versions := []plans.Constraint{*constraint}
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
			at, found := c.old.directory[bounds[0].To]
			if !found {
				at, found = c.old.directory[bounds[0].From]
			}
			if !found || c.old.parts[at.Part].Tours == nil {
				return false
			}
			c.joining[at.Part] = slices.Clip(c.joining[at.Part]) // it changes, even if no tour does
			c.edited[at.Part] = append(c.edited[at.Part], c.amended.catalog.Indexes()[i])
		}
	}
	return true
}

// renumber gives a changed part its events, and returns the new node of each old one that stays.
func (c *tourChange) renumber(part int32) (nodes []stp.Node) {
	old, plan, joining := c.old.parts[part], c.amended.Plan(), c.joining[part]
	events := append(make([]dtp.Event, 0, len(old.Problem.Events)+len(joining)), old.Problem.Events[stp.Origin])
	add := func(place int, was stp.Node) stp.Node {
		event, n := &plan.Events[place], stp.Node(len(events))
		events = append(events, dtp.Event{Name: event.Name, Index: place, Observed: event.Observed})
		if n != was {
			c.amended.directory[event.Name] = dtp.Address{Part: part, Node: n}
		}
		return n
	}
	leaves := make([]bool, len(old.Problem.Events))
	for event := range c.leaving {
		if at := c.old.directory[event]; at.Part == part {
			leaves[at.Node] = true
		}
	}
	nodes = make([]stp.Node, len(old.Problem.Events))
	for n := stp.Node(1); int(n) < len(nodes); n++ {
		if leaves[n] {
			continue
		}
		place := c.places.of(old.Problem.Events[n].Index)
		for len(joining) > 0 && joining[0] < place {
			add(joining[0], stp.Origin)
			joining = joining[1:]
		}
		nodes[n] = add(place, n)
	}
	for _, place := range joining {
		add(place, stp.Origin)
	}
	c.amended.parts[part] = &Part{Problem: &dtp.Problem{Events: events}, Analysis: dtp.Unexplored()}
	return nodes
}

// addConstraints gives a changed part its constraints, and reports whether they stay within it.
func (c *tourChange) addConstraints(part int32) bool {
	old, problem, directory := c.old.parts[part], c.amended.parts[part].Problem, c.amended.directory
	inside := func(event plans.EventName) bool {
		return event == plans.Start || directory.Has(event) && directory[event].Part == part
	}
	indexes := c.edited[part]
	for _, constraint := range old.Problem.Constraints {
		if constraint.Index != dtp.Unlisted {
			indexes = append(indexes, constraint.Index)
		}
	}
	slices.Sort(indexes)
	for _, index := range slices.Compact(indexes) {
		constraint := c.amended.catalog.Constraint(index)
		events := constraint.Events()
		if slices.ContainsFunc(events, func(event plans.EventName) bool { return !inside(event) }) {
			return false
		}
		if len(events) > 0 {
			problem.Constraints = append(problem.Constraints, directory.Translate(constraint, index))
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
		event := &c.amended.Plan().Events[c.places.of(old.Problem.Events[n].Index)]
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

// addTours gives a changed part its tours.
func (c *tourChange) addTours(part int32, nodes []stp.Node) {
	plan, catalog := c.amended.Plan(), c.amended.catalog
	tours := slices.Clone(c.old.parts[part].Tours)
	for i := range tours {
		tour := &tours[i]
		number, _ := plan.FindTour(tour.Tour.Truck)
		if !shared(tour.Tour.Stops, plan.Tours[number].Stops) {
			*tour = newTour(plan.Tours[number].Legs(), catalog.Tour(number), c.amended.directory)
			continue
		}
		tour.Nodes = slices.Clone(tour.Nodes)
		for stop := range tour.Nodes {
			for step, n := range tour.Nodes[stop] {
				tour.Nodes[stop][step] = nodes[n]
			}
		}
	}
	c.amended.parts[part].Tours = tours
}

// newPlaces holds the new place of each event of a plan, or gone. Nil moves none.
type newPlaces []int

const gone = -1

func (s newPlaces) of(place int) int {
	if s == nil {
		return place
	}
	return s[place]
}

// move returns an untouched part with its events at their new places.
func (s newPlaces) move(part *Part) *Part {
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
