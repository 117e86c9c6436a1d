package search

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// candidate is a guarded edge, listed at one of its ends. The bounds exclude it once the bounds of both ends and
// gap add up to more than zero.
type candidate struct {
	other, guard side
	rule         int32
	gap          plans.Time
}

// shrink records a side's former count of undecided candidates, for undoing.
type shrink struct {
	side      side
	undecided int32
}

// indexRules lists each guarded edge whose guard is unassigned at the two sides that can exclude it. It is for
// level 0 only.
func (s *Solver) indexRules() {
	for x := range s.vertices {
		s.vertices[x].undecided = 0
	}
	s.meter.Left -= int64(len(s.vertices) + 2*len(s.rules))
	for _, r := range s.rules {
		if !s.decided(r.guard) {
			s.vertices[earliest(r.From)].undecided++
			s.vertices[latest(r.To)].undecided++
		}
	}
	var total int32
	for x := range s.vertices {
		v := &s.vertices[x]
		v.firstCandidate, total, v.undecided = total, total+v.undecided, 0
	}
	s.candidates, s.indexed = slices.Grow(s.candidates[:0], int(total))[:total], len(s.rules)
	add := func(x side, c candidate) {
		v := &s.vertices[x]
		s.candidates[v.firstCandidate+v.undecided] = c
		v.undecided++
		s.noteUnchecked(x)
	}
	for i, r := range s.rules {
		if !s.decided(r.guard) {
			add(earliest(r.From), candidate{latest(r.To), r.guard, int32(i), r.Gap})
			add(latest(r.To), candidate{earliest(r.From), r.guard, int32(i), r.Gap})
		}
	}
}

// decided reports whether the Boolean of a side is assigned.
func (s *Solver) decided(x side) bool { return s.least[x]+s.least[x.opposite()] == 0 }

// forwardCheck falsifies the guards of the edges that the bounds now exclude. It moves assigned candidates to the
// end of their list, so that deep levels have few to check.
func (s *Solver) forwardCheck() {
	least := s.least
	for _, x := range s.unchecked {
		s.vertices[x].unchecked = false
		bound, open := least[x], s.openCandidates(x)
		for i := 0; i < len(open); {
			c := &open[i]
			if !s.decided(c.guard) {
				if bound+c.gap+least[c.other] <= 0 {
					i++
					continue
				}
				s.infer(c.guard.opposite().position(), reason{byExclusion, c.rule})
			}
			open = setAside(open, i)
		}
		s.keepCandidates(x, len(open))
	}
	s.unchecked = s.unchecked[:0]
}

// setAside swaps a candidate to just past the end of the list, where backtracking finds it again.
func setAside(open []candidate, i int) []candidate {
	last := len(open) - 1
	open[i], open[last] = open[last], open[i]
	return open[:last]
}

func (s *Solver) openCandidates(x side) []candidate {
	v := &s.vertices[x]
	s.meter.Left -= int64(v.undecided)
	return s.candidates[v.firstCandidate:][:v.undecided]
}

// keepCandidates shortens a side's list of undecided candidates.
func (n *network) keepCandidates(x side, count int) {
	if v := &n.vertices[x]; int32(count) < v.undecided {
		n.shrinks = append(n.shrinks, shrink{x, v.undecided})
		v.undecided = int32(count)
	}
}
