package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Strategy is a dynamically controllable labeling: if every event is fired as soon as its waits are over, no
// durations within their ranges can violate it.
type Strategy struct {
	Labeling Labeling
	Waits    []stp.Wait
}

// FindSafe looks for a dynamically controllable labeling that leaves much slack. If it finds none, the strategy has
// no waits, and the labeling that is most likely to work all the same. The arguments are those of
// [Space.FindControllable], and the space must have a witness.
func (s *Space) FindSafe(steps int64, guards ...stp.Edge) (Strategy, search.Verdict) {
	level := s.solver.Level()
	defer s.solver.PopTo(level)
	// A safe labeling has a schedule in which every report takes its longest. Mostly that is enough too, and it is
	// far cheaper to ask.
	if len(s.choices) > 0 && !s.HasResources() {
		s.solver.Push()
		s.assertLongest()
		if verdict := s.findWitness(); verdict != search.Feasible {
			s.solver.PopTo(level)
			s.MaximiseSlack()
			return Strategy{Labeling: s.Labeling(Labeling{})}, verdict
		}
	}
	s.MaximiseSlack()
	return s.FindControllable(s.Labeling(Labeling{}), steps, guards...)
}

// HasTimeFor reports whether a schedule remains if every wait that is not over runs to its end.
func (s *Space) HasTimeFor(waits []stp.Wait) bool {
	defer s.solver.PopTo(s.solver.Push())
	for _, w := range waits {
		switch facts := s.moment.Facts; {
		case facts.Known(w.Event), w.Unless != stp.Origin && facts.Known(w.Unless):
		case w.Endless():
			s.solver.AssertEdge(stp.Edge{From: w.Unless, To: w.Event})
		default:
			s.solver.AssertEdge(stp.Edge{From: w.After, To: w.Event, Gap: w.Delay})
		}
	}
	return s.findWitness() == search.Feasible
}

// FindControllable checks whether a labeling is dynamically controllable. If not, it searches for one that is for at
// most some steps, and failing that returns the first. Infeasible means that there is none. An observed event with no
// after range may come at any time. guards are further edges that must hold whatever the durations.
func (s *Space) FindControllable(first Labeling, steps int64, guards ...stp.Edge) (Strategy, search.Verdict) {
	if len(first.Precedences) > 0 {
		return s.controlWithPrecedences(first, steps, guards)
	}
	c := controlSearch{Space: s, found: Strategy{Labeling: Labeling{Picks: slices.Clone(first.Picks)}}, first: first.Picks}
	c.addPlain()
	c.edges = append(c.edges, guards...)
	plain := len(c.edges)
	for i, pick := range first.Picks {
		c.add(s.disjuncts(s.choices[i])[pick])
	}
	if c.check() {
		return c.found, search.Feasible
	}
	c.edges = c.edges[:plain]
	verdict := search.Infeasible
	s.meter.Limit(steps, func() {
		if len(s.choices) > 0 && !s.meter.Spent() && c.extend(0) {
			verdict = search.Feasible
		} else if s.meter.Spent() {
			verdict = search.Undecided
		}
	})
	if verdict != search.Feasible {
		return Strategy{Labeling: first}, verdict
	}
	return c.found, verdict
}

// controlSearch is a depth-first search over labelings. More edges never make a network controllable, so it backtracks
// as soon as the picks so far are not.
type controlSearch struct {
	*Space
	found Strategy
	first []int32
	edges []stp.Edge
	links []stp.ContingentLink
	// unranged marks the observed events that have no trigger and no latest time.
	unranged []bool
}

// addPlain turns what remains of the plain constraints into edges, and the after ranges into contingent links.
func (c *controlSearch) addPlain() {
	ranges := make([]plans.Interval, len(c.witness))
	for _, o := range c.awaited {
		ranges[o].Max = plans.Forever
	}
	ranged := func(o, trigger stp.Node) bool {
		return c.Problem.Events[o].Observed && c.Problem.Events[o].Trigger == trigger
	}
	for _, constraint := range c.Problem.Constraints {
		if !constraint.Plain() {
			continue
		}
		if !constraint.Expectation {
			c.add(constraint.Disjuncts[0])
			continue
		}
		for _, l := range c.moment.WithoutContradicted(constraint).Disjuncts[0] {
			if ranged(l.To, l.From) {
				ranges[l.To].Min = max(ranges[l.To].Min, l.Gap)
			} else if ranged(l.From, l.To) {
				ranges[l.From].Max = min(ranges[l.From].Max, -l.Gap)
			}
		}
	}
	c.unranged = make([]bool, len(c.witness))
	for _, n := range c.pending {
		event := c.Problem.Events[n]
		if !event.Observed {
			c.edges = append(c.edges, stp.Edge{To: n, Gap: c.moment.Now})
			continue
		}
		link := stp.ContingentLink{Trigger: event.Trigger, Event: n, Min: ranges[n].Min, Max: ranges[n].Max}
		c.unranged[n] = link.Trigger == stp.Origin && link.Max.Open()
		if began := c.moment.Facts[link.Trigger]; began != stp.Pending {
			link.Trigger = stp.Origin
			link.Min = max(began+link.Min, c.moment.Now)
			link.Max = began + link.Max
		}
		c.links = append(c.links, link)
	}
}

// add appends the edges of a disjunct. An end that has taken place becomes an offset from the origin.
func (c *controlSearch) add(d Disjunct) {
	for _, l := range d {
		e, facts := l.Edge, c.moment.Facts
		if facts.Known(e.From) {
			e.From, e.Gap = stp.Origin, e.Gap+facts[e.From]
		}
		if facts.Known(e.To) {
			e.To, e.Gap = stp.Origin, e.Gap-facts[e.To]
		}
		c.edges = append(c.edges, e)
	}
}

// check reports whether the picks so far are controllable, and stores their waits.
//
// In theory, an event that must precede a report can wait for it and fire at the same instant. But a report with no
// range is usually the answer to that very event, and would never come. So if a wait is for such a report, the
// check is repeated with those precedences made strict.
func (c *controlSearch) check() (controllable bool) {
	c.found.Waits, controllable = stp.CheckControllable(len(c.witness), c.edges, c.links, &c.meter.Left)
	if !slices.ContainsFunc(c.found.Waits, func(w stp.Wait) bool { return c.unranged[w.Unless] }) {
		return controllable
	}
	strict := slices.Clone(c.edges)
	for i, e := range strict {
		if c.unranged[e.To] && e.From != stp.Origin && e.From != e.To && e.Gap == 0 {
			strict[i].Gap = 1
		}
	}
	c.found.Waits, controllable = stp.CheckControllable(len(c.witness), strict, c.links, &c.meter.Left)
	return controllable
}

// extend tries each pick of the choice at index next, and then the choices after it.
func (c *controlSearch) extend(next int) bool {
	if next == len(c.choices) {
		return c.check()
	}
	choice := c.choices[next]
	// The check is dear, so it waits until there is more than one way to go on.
	if c.countOptions(choice) > 1 {
		if !c.check() {
			return false
		}
		c.searched = true
	}
	level := c.solver.Level()
	edges := len(c.edges)
	for i := 0; i < len(choice.picks) && !c.meter.Spent(); i++ {
		pick := (int(c.first[next]) + i) % len(choice.picks)
		c.found.Labeling.Picks[next] = int32(pick)
		c.add(c.disjuncts(choice)[pick])
		found := c.try(choice.picks[pick]) && c.extend(next+1)
		c.solver.PopTo(level)
		if found {
			return true
		}
		c.edges = c.edges[:edges]
	}
	return false
}

// controlWithPrecedences is [Space.FindControllable] for a labeling with precedences. It tries no other precedences, so it
// answers Infeasible only if the problem is uncontrollable even without its resources.
func (s *Space) controlWithPrecedences(first Labeling, steps int64, guards []stp.Edge) (Strategy, search.Verdict) {
	picks, chained := Labeling{Picks: first.Picks}, controlSearch{Space: s, edges: slices.Clone(guards)}
	for _, e := range first.Precedences {
		chained.add(Disjunct{{Edge: e}})
	}
	strategy, verdict := s.FindControllable(picks, steps, chained.edges...)
	if verdict == search.Feasible {
		strategy.Labeling.Precedences = first.Precedences
		return strategy, verdict
	}
	if _, verdict := s.FindControllable(picks, steps, guards...); verdict == search.Infeasible {
		return Strategy{Labeling: first}, verdict
	}
	return Strategy{Labeling: first}, search.Undecided
}
