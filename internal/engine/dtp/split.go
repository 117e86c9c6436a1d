package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Address says where an event is among the problems of a plan.
type Address struct {
	Part int32
	Node stp.Node
}

// Directory finds events by name. The start is the origin of every part, and
// has the zero address.
type Directory map[plans.EventName]Address

// Split divides a valid plan into parts that share nothing but the start, in the order of their first events. The
// events of a tour stay together, but the constraints that the tour implies are left out. So are the events of
// customers' orders, which no truck has yet, and the bounds on them.
func Split(catalog *plans.Catalog) ([]*Problem, Directory) {
	plan := catalog.Compact()
	// Until the parts are known, a node is an event's index in the plan plus one.
	directory := make(Directory, len(plan.Events))
	for i, event := range plan.Events {
		directory[event.Name] = Address{Node: stp.Node(i + 1)}
	}
	for i := range plan.Orders {
		for _, event := range plan.Orders[i].Name.Events() {
			delete(directory, event)
		}
	}
	groups := newGroups(len(plan.Events) + 1)
	onTour := groups.joinTours(plan, directory)
	constraints := directory.translateAll(plan, catalog.Indexes(), onTour)
	anchors := make([]stp.Node, len(constraints))
	for i, c := range constraints {
		anchors[i] = groups.joinAll(c)
	}
	toured := make([]bool, len(groups))
	for n, on := range onTour {
		if on {
			toured[groups.root(stp.Node(n))] = true
		}
	}

	sizes := make([]struct{ events, constraints int }, len(groups))
	for n := range groups {
		sizes[groups.root(stp.Node(n))].events++
	}
	for _, anchor := range anchors {
		sizes[groups.root(anchor)].constraints++
	}

	var parts []*Problem
	partOf := make([]*Problem, len(groups))
	addresses := make([]Address, len(groups))
	part := func(n stp.Node) *Problem {
		root := groups.root(n)
		if partOf[root] == nil {
			events := make([]Event, 1, 1+sizes[root].events)
			events[stp.Origin] = Event{Name: plans.Start, Index: -1}
			partOf[root] = &Problem{Events: events}
			addresses[root].Part = int32(len(parts))
			parts = append(parts, partOf[root])
		}
		addresses[n].Part = addresses[root].Part
		return partOf[root]
	}
	for i, event := range plan.Events {
		if len(plan.Orders) > 0 && !directory.Has(event.Name) {
			continue
		}
		p := part(stp.Node(i + 1))
		addresses[i+1].Node = stp.Node(len(p.Events))
		p.Events = append(p.Events, Event{Name: event.Name, Index: i, Observed: event.Observed})
		if addresses[i+1] != (Address{Node: stp.Node(i + 1)}) {
			directory[event.Name] = addresses[i+1]
		}
	}
	for i, event := range plan.Events {
		if at := addresses[i+1]; event.After != nil && at.Node != stp.Origin {
			parts[at.Part].Events[at.Node].Trigger = directory[event.After.Event].Node
		}
	}
	hasResource := func(c Constraint) bool { return c.Resource != nil }
	if len(parts) == 1 && len(plan.Orders) == 0 && !slices.Contains(anchors, stp.Origin) && !slices.ContainsFunc(constraints, hasResource) {
		parts[0].Constraints = constraints // no node has changed
		return parts, directory
	}
	for root, p := range partOf {
		if p != nil {
			p.Constraints = slices.Grow(p.Constraints, sizes[root].constraints)
		}
	}
	for i, c := range constraints {
		for _, d := range c.Disjuncts {
			for k := range d {
				d[k].From, d[k].To = addresses[d[k].From].Node, addresses[d[k].To].Node
			}
		}
		c.Resource = c.Resource.Renumbered(func(n stp.Node) stp.Node { return addresses[n].Node })
		if p := part(anchors[i]); toured[groups.root(anchors[i])] {
			p.Constraints = append(p.Constraints, c) // the fleet needs one constraint for each index
		} else {
			p.Constraints = appendPaired(p.Constraints, c)
		}
	}
	return parts, directory
}

// translateAll returns the plan's own constraints, except removed ones, and then the after ranges of the events
// that are not on a tour.
func (d Directory) translateAll(plan *plans.Plan, indexes []plans.ConstraintIndex, onTour []bool) []Constraint {
	all := make([]Constraint, 0, len(plan.Constraints))
	t := d.newTranslator(plan.Constraints...)
	for i, c := range plan.Constraints {
		if len(plan.Orders) > 0 {
			c = d.withoutUnknownEvents(c)
		}
		if c.Resource != nil {
			all = d.appendResource(all, c, indexes[i])
		} else if len(c.Any) > 1 || len(c.Any[0]) > 0 {
			all = append(all, t.translate(c, indexes[i]))
		}
	}
	for i := range plan.Events {
		if event := &plan.Events[i]; event.After != nil && !onTour[i+1] && (len(plan.Orders) == 0 || d.Has(event.Name) && d.Has(event.After.Event)) {
			all = append(all, d.Expect(event))
		}
	}
	return all
}

// Has reports whether an event is the start, or in some part.
func (d Directory) Has(event plans.EventName) bool {
	_, found := d[event]
	return found || event == plans.Start
}

// withoutUnknownEvents returns a constraint without its bounds on events that are in no part.
func (d Directory) withoutUnknownEvents(c plans.Constraint) plans.Constraint {
	c.Any = slices.Clone(c.Any)
	for i, bounds := range c.Any {
		c.Any[i] = slices.DeleteFunc(slices.Clone(bounds), func(b plans.Bound) bool { return !d.Has(b.From) || !d.Has(b.To) })
		if len(c.Any[i]) == 0 {
			c.Any = c.Any[i : i+1]
			break
		}
	}
	return c
}

// Expect returns the constraint that stands for an event's after range.
func (d Directory) Expect(event *plans.Event) Constraint {
	bound := plans.Bound{From: event.After.Event, To: event.Name, Min: event.After.Min, Max: event.After.Max}
	return d.Translate(plans.Constraint{Any: []plans.Disjunct{{bound}}, Expectation: true}, Unlisted)
}

// Translate puts a constraint on the events of one part in terms of its nodes.
func (d Directory) Translate(c plans.Constraint, index plans.ConstraintIndex) Constraint {
	if c.Resource != nil {
		return d.translateResource(c, index)
	}
	t := d.newTranslator(c)
	return t.translate(c, index)
}

// translator has the memory for the translations of some constraints, in two allocations.
type translator struct {
	Directory
	limits    []Limit
	disjuncts []Disjunct
	// from and to are the ends of the last bound.
	from, to namedNode
}

type namedNode struct {
	name plans.EventName
	node stp.Node
}

// ends returns the nodes of a bound. It often shares an event with the last one, which saves a look-up.
func (t *translator) ends(b plans.Bound) (from, to stp.Node) {
	from, to = t.node(b.From), t.node(b.To)
	t.from = namedNode{b.From, from}
	t.to = namedNode{b.To, to}
	return from, to
}

func (t *translator) node(name plans.EventName) stp.Node {
	switch name {
	case t.from.name:
		return t.from.node
	case t.to.name:
		return t.to.node
	}
	return t.Directory[name].Node
}

func (d Directory) newTranslator(constraints ...plans.Constraint) translator {
	var limits, disjuncts int
	for i := range constraints {
		for _, bounds := range constraints[i].Any {
			disjuncts++
			for _, b := range bounds {
				limits++
				if !b.Min.Open() && !b.Max.Open() {
					limits++
				}
			}
		}
	}
	return translator{Directory: d, limits: make([]Limit, 0, limits), disjuncts: make([]Disjunct, disjuncts)}
}

func (t *translator) translate(c plans.Constraint, index plans.ConstraintIndex) Constraint {
	limits, disjuncts := t.limits, slices.Clip(t.disjuncts[:len(c.Any)])
	// An expectation with several disjuncts is a duration that depends on the order of events. Loosening it would
	// let the search pick a shorter drive, so none of its limits is a deadline.
	firm := c.Expectation && len(c.Any) > 1
	for i, bounds := range c.Any {
		for _, b := range bounds {
			from, to := t.ends(b)
			if !b.Min.Open() {
				limits = append(limits, Limit{stp.Edge{From: from, To: to, Gap: b.Min}, !firm && (b.Min < 0 || to == stp.Origin)})
			}
			if !b.Max.Open() {
				// "At most 0 after" with no minimum is an order, written backwards.
				deadline := b.Max > 0 || b.Max == 0 && !b.Min.Open() || from == stp.Origin
				limits = append(limits, Limit{stp.Edge{From: to, To: from, Gap: -b.Max}, !firm && deadline})
			}
		}
		disjuncts[i] = limits[:len(limits):len(limits)]
		limits = limits[len(limits):]
	}
	t.limits = limits
	t.disjuncts = t.disjuncts[len(disjuncts):]
	return Constraint{Index: index, Priority: c.Priority, Expectation: c.Expectation, Disjuncts: disjuncts}
}

// groups is a disjoint-set forest: each node points to another in its group.
type groups []stp.Node

func newGroups(nodes int) groups {
	g := make(groups, nodes)
	for n := range g {
		g[n] = stp.Node(n)
	}
	return g
}

func (g groups) root(n stp.Node) stp.Node {
	for g[n] != n {
		g[n] = g[g[n]]
		n = g[n]
	}
	return n
}

// joinTours puts the events of each tour in one group, and marks their nodes.
func (g groups) joinTours(plan *plans.Plan, directory Directory) (onTour []bool) {
	onTour = make([]bool, len(g))
	for _, tour := range plan.Tours {
		for i := range tour.Stops {
			first := directory[tour.Stops[0].Name.Go()].Node
			for _, event := range tour.Stops[i].Name.Events() {
				n := directory[event].Node
				g[n] = first
				onTour[n] = true
			}
		}
	}
	return onTour
}

// joinAll puts a constraint's events in one group and returns a node of that, or
// the origin if it names no event.
func (g groups) joinAll(c Constraint) stp.Node {
	anchor := stp.Origin
	for n := range c.Nodes {
		if anchor == stp.Origin {
			anchor = g.root(n)
		} else if n != stp.Origin && g[n] != anchor {
			g[g.root(n)] = anchor
		}
	}
	return anchor
}
