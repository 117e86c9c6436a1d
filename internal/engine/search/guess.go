package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// position is how a switch is set. On and off are the offsets of its sides.
type position uint8

const (
	on position = iota
	off
	unsure
)

// Prefer makes the search try the switch position l first.
func (s *Solver) Prefer(l Lit) {
	if l.side >= s.switches {
		s.order.preferred[s.switchOf(l.side)] = position(l.side & 1)
	}
}

// PreferSchedule makes the search try first the positions that suit a schedule.
// If it is a solution, the search finds it or an earlier one without a conflict.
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

// PreferRoom makes the search forget its preferences, and try first the
// positions that leave most room.
func (s *Solver) PreferRoom() {
	s.sharing.guideBy(nil)
	for id := range s.order.preferred {
		s.order.preferred[id] = unsure
	}
}

// preferCurrent remembers the positions set above the base.
func (s *Solver) preferCurrent() {
	for _, c := range s.changes[s.marks[s.base].changes:] {
		s.Prefer(c.side.position())
	}
}

// guess returns the position to try next, or false if every switch that
// matters is set.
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

// Favours reports whether the search would try the position l before the other.
func (s *Solver) Favours(l Lit) bool {
	x := l.side &^ 1
	p := s.order.preferred[s.switchOf(x)]
	return (p == on || p == unsure && s.easier(x, x.opposite())) == (l.side == x)
}

// easier reports whether one position leaves more room than another, or as
// much room but moves the events less.
func (s *Solver) easier(x, than side) bool {
	room, push := s.strain(x)
	otherRoom, otherPush := s.strain(than)
	if push == 0 || otherPush == 0 || room == otherRoom {
		return push <= otherPush
	}
	return room > otherRoom
}

func (s *Solver) strain(x side) (room, push plans.Time) {
	room = plans.Forever / 2
	for i := s.firstRule[x-s.switches]; i != none; i = s.rules[i].next {
		e := s.rules[i].Edge
		arrival := s.Earliest(e.From) + e.Gap
		room, push = min(room, s.Latest(e.To)-arrival), max(push, arrival-s.Earliest(e.To))
	}
	return room, push
}
