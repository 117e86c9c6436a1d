package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// position is the value that a decision gives a Boolean first. on and off are the offsets of its two sides.
type position uint8

const (
	on position = iota
	off
	unsure
)

// Prefer makes the search try the Boolean literal l before its negation.
func (s *Solver) Prefer(l Lit) {
	if l.side >= s.switches {
		s.order.preferred[s.switchOf(l.side)] = position(l.side & 1)
	}
}

// PreferSchedule makes the search try first the values that agree with a schedule. If that is a solution, the
// search finds it or an earlier one without a conflict.
func (s *Solver) PreferSchedule(times stp.Schedule) {
	s.sharing.guideBy(times)
	suits := func(x side) bool {
		for i := s.firstRule[x-s.switches]; i != none; i = s.rules[i].next {
			if times.Shortfall(s.rules[i].Edge) > 0 {
				return false
			}
		}
		return true
	}
	for id := range s.order.preferred {
		if x := s.onSide(switchID(id)); s.firstRule[x-s.switches] != none {
			s.order.preferred[id] = off
			if suits(x) {
				s.order.preferred[id] = on
			}
		}
	}
}

// PreferRoom drops all preferences, so that the search tries first the values that leave most slack.
func (s *Solver) PreferRoom() {
	s.sharing.guideBy(nil)
	for id := range s.order.preferred {
		s.order.preferred[id] = unsure
	}
}

// preferCurrent makes the values assigned above the base level the preferred ones.
func (s *Solver) preferCurrent() {
	for _, c := range s.changes[s.marks[s.base].changes:] {
		s.Prefer(c.side.position())
	}
}

// guess returns the literal to decide next, or false if every relevant Boolean is assigned.
func (s *Solver) guess() (Lit, bool) {
	for len(s.order.heap) > 0 {
		id := s.order.pop()
		x := s.onSide(id)
		s.meter.Left -= 4
		if s.decided(x) {
			continue
		}
		if !s.matters(id) {
			s.passed = append(s.passed, id)
			continue
		}
		if !s.Favours(x.position()) {
			x = x.opposite()
		}
		return x.position(), true
	}
	return Lit{}, false
}

// Favours reports whether the search would try the Boolean literal l before its negation.
func (s *Solver) Favours(l Lit) bool {
	x := l.side &^ 1
	p := s.order.preferred[s.switchOf(x)]
	return (p == on || p == unsure && s.easier(x, x.opposite())) == (l.side == x)
}

// easier reports whether the edges of one side leave more slack than those of another. If that is a tie, or either
// delays no event, the smaller delay wins.
func (s *Solver) easier(x, than side) bool {
	slack, delay := s.strain(x)
	otherSlack, otherDelay := s.strain(than)
	if delay == 0 || otherDelay == 0 || slack == otherSlack {
		return delay <= otherDelay
	}
	return slack > otherSlack
}

// strain returns the least slack among the edges that x guards, and the most that one of them would delay an event.
func (s *Solver) strain(x side) (slack, delay plans.Time) {
	slack = plans.Forever / 2
	for i := s.firstRule[x-s.switches]; i != none; i = s.rules[i].next {
		e := s.rules[i].Edge
		arrival := s.Earliest(e.From) + e.Gap
		slack, delay = min(slack, s.Latest(e.To)-arrival), max(delay, arrival-s.Earliest(e.To))
	}
	return slack, delay
}
