package plans

import "slices"

// Sequence returns the constraints that depend on the order of the stops. order
// lists every stop; its first fixed ones are visited so, and the rest in any
// order. Each constraint has the name of its counterpart in the plan. A fixed
// stop gives two constraints, and open ones also one for each pair. With
// KeepOrder all stops are fixed as planned.
//
// The disjunct that follows order comes first wherever that is simple to tell.
func (l *Legs) Sequence(order []int, fixed int) []Constraint {
	s := l.newSequence(order, fixed)
	all := make([]Constraint, 0, 2*len(order)+len(s.open)*len(s.open)/2+2)
	s.list(func(e indexedKey) {
		if disjuncts := s.disjuncts(e); len(disjuncts) > 0 {
			c := l.Tour.constraint(e, disjuncts)
			c.Sequencing = true
			c.Expectation = e.rule == RuleDrive
			all = append(all, c)
		}
	})
	return all
}

// sequence writes out the constraints of one call of Sequence.
type sequence struct {
	*Legs
	events       [][4]EventName // by stop, and then by step
	order, ranks []int          // the stops in order, and the position of each among them
	fixed        int
	last         int   // the last fixed stop, or Origin
	at           int   // the last of them that is not a break
	open         []int // the other stops
}

func (l *Legs) newSequence(order []int, fixed int) *sequence {
	if l.Tour.KeepOrder {
		order, fixed = l.Tour.plannedOrder(), len(l.rows)
	}
	s := &sequence{
		Legs: l, last: Origin, at: l.lastPlace(order[:fixed]), order: order, fixed: fixed, open: order[fixed:],
		ranks: make([]int, len(order)), events: make([][4]EventName, len(order)),
	}
	for rank, stop := range order {
		s.ranks[stop] = rank
		s.events[stop] = l.Tour.Stops[stop].Name.Events()
	}
	if fixed > 0 {
		s.last = order[fixed-1]
	}
	return s
}

// list names the constraints in the order that gives them their indexes.
func (s *sequence) list(add func(indexedKey)) {
	apart := RuleApart
	if s.Tour.KeepOrder {
		apart = RuleBefore
	}
	for rank, stop := range s.order[:s.fixed] {
		if rank > 0 {
			add(indexedKey{apart, s.order[rank-1], stop})
		}
		add(indexedKey{RuleDrive, stop, noStop})
	}
	for k, stop := range s.open {
		if s.last != Origin {
			add(indexedKey{apart, s.last, stop})
		}
		for _, earlier := range s.open[:k] {
			add(indexedKey{apart, earlier, stop})
		}
	}
	for _, stop := range s.open {
		for k := 0; s.mayWait(stop) && k < len(s.open); k++ {
			if from := s.open[k]; from != stop && s.rows[from] != nowhere {
				add(indexedKey{RuleDrive, stop, from})
			}
		}
		add(indexedKey{RuleDrive, stop, noStop})
	}
	if len(s.open) > 0 && s.Tour.CanOverload() {
		add(indexedKey{RuleCapacity, noStop, noStop})
	}
	if len(s.order) > 0 && !s.Tour.LatestReturn().Open() {
		add(indexedKey{RuleShiftEnd, noStop, noStop})
	}
}

// disjuncts returns the disjuncts of a listed constraint, or none if it has nothing to say.
func (s *sequence) disjuncts(e indexedKey) []Disjunct {
	switch {
	case e.rule == RuleCapacity:
		return s.limitLoad()
	case e.rule == RuleShiftEnd:
		return s.endShift()
	case e.rule != RuleDrive && s.ranks[e.stop] < s.fixed:
		return []Disjunct{{s.precedes(e.stop, e.other)}}
	case e.rule != RuleDrive:
		return []Disjunct{{s.precedes(e.stop, e.other)}, {s.precedes(e.other, e.stop)}}
	case s.ranks[e.stop] < s.fixed:
		return []Disjunct{s.fixedLeg(e.stop)}
	case s.mayWait(e.stop):
		return s.approachAfterWaiting(e.stop, e.other)
	}
	return s.approaches(s.ranks[e.stop] - s.fixed)
}

func (s *sequence) fixedLeg(stop int) Disjunct {
	from := s.lastPlace(s.order[:s.ranks[stop]])
	if s.Drive(from, stop).Open() {
		return Disjunct{} // the truck went a way that has no known time
	}
	return s.leg(nil, from, stop)
}

// leg appends how long a stop takes for a truck that comes from another.
func (s *sequence) leg(d Disjunct, from, to int) Disjunct {
	events, drive := s.events[to], s.Drive(from, to)
	d = append(d, Bound{events[StepGo], events[StepArrive], drive, drive})
	if s.Tour.Stops[to].Setup > 0 {
		service := s.Service(from, to)
		d = append(d, Bound{events[StepBegin], events[StepDone], service, service})
	}
	return d
}

// precedes says that one stop is done when the truck leaves for another.
func (s *sequence) precedes(first, second int) Bound {
	return Bound{s.events[first][StepDone], s.events[second][StepGo], 0, Forever}
}

// limitLoad returns precedences that keep the truck within its capacity.
func (s *sequence) limitLoad() []Disjunct {
	var precedences []Precedence
	if s.Tour.Carries(s.order) {
		precedences = slices.DeleteFunc(s.Tour.capacityPrecedences(s.order), func(p Precedence) bool { return s.ranks[p.First] < s.fixed })
	} else {
		precedences = s.Tour.capacityPrecedences(s.Tour.plannedOrder()) // which the overloaded order breaks
	}
	var all Disjunct
	for _, p := range precedences {
		all = append(all, s.precedes(p.First, p.Second))
	}
	if all == nil {
		return nil
	}
	return []Disjunct{all}
}

// endShift says that the truck is back in time, from whichever stop comes last.
func (s *sequence) endShift() (disjuncts []Disjunct) {
	end := s.Tour.LatestReturn()
	places, breaks := s.split(s.open)
	// back says that the truck can still return from a place after each of the stops.
	back := func(d Disjunct, from int, stops ...int) Disjunct {
		drive := s.Return(from)
		if drive.Open() {
			drive = end + 1 // no way back is in time
		}
		for _, stop := range stops {
			d = append(d, Bound{Start, s.events[stop][StepDone], -Forever, end - drive})
		}
		return d
	}
	switch {
	case len(s.open) == 0:
		return []Disjunct{back(nil, s.at, s.last)}
	case len(places) == 0 || s.home == nowhere:
		return []Disjunct{back(nil, s.at, s.open...)}
	}
	for _, last := range slices.Backward(places) {
		d := make(Disjunct, 0, len(s.open))
		for _, other := range places {
			if other != last {
				d = s.ahead(d, other, last)
			}
		}
		disjuncts = append(disjuncts, back(back(d, last, last), last, breaks...))
	}
	return disjuncts
}
