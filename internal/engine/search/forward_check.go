package search

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// candidate is a guarded edge, listed at one of its ends. The bounds exclude it once the bounds of both ends and
// gap add up to more than zero.
type candidate struct {
	other, guard side
	edge         int32
	gap          plans.Time
}

// shrink records a side's former count of undecided candidates, for undoing.
type shrink struct {
	side      side
	undecided int32
}

// indexCandidates lists each guarded edge whose guard is unassigned at the two sides that can exclude it. It is for
// level 0 only.
func (s *Solver) indexCandidates() {
	for x := range s.vertices {
		s.vertices[x].undecided = 0
	}
	s.meter.Left -= int64(len(s.vertices) + 2*len(s.guarded))
	for _, r := range s.guarded {
		if !s.assigned(r.guard) {
			s.vertices[earliest(r.From)].undecided++
			s.vertices[latest(r.To)].undecided++
		}
	}
	var total int32
	for x := range s.vertices {
		v := &s.vertices[x]
		v.firstCandidate = total
		total += v.undecided
		v.undecided = 0
	}
	s.candidates = slices.Grow(s.candidates[:0], int(total))[:total]
	s.indexed = len(s.guarded)
	add := func(x side, c candidate) {
		v := &s.vertices[x]
		s.candidates[v.firstCandidate+v.undecided] = c
		v.undecided++
		s.noteUnchecked(x)
	}
	for i, r := range s.guarded {
		if !s.assigned(r.guard) {
			add(earliest(r.From), candidate{latest(r.To), r.guard, int32(i), r.Gap})
			add(latest(r.To), candidate{earliest(r.From), r.guard, int32(i), r.Gap})
		}
	}
}

func (s *Solver) assigned(x side) bool { return s.least[x]+s.least[x.opposite()] == 0 }

// forwardCheck falsifies the guards of the edges that the bounds now exclude. It moves assigned candidates to the
// end of their list, so that deep levels have few to check.
func (s *Solver) forwardCheck() {
	least := s.least
	for _, x := range s.unchecked {
		s.vertices[x].unchecked = false
		bound, open := least[x], s.openCandidates(x)
		for i := 0; i < len(open); {
			c := &open[i]
			if !s.assigned(c.guard) {
				if bound+c.gap+least[c.other] <= 0 {
					i++
					continue
				}
				s.infer(c.guard.opposite().lit(), reason{byExclusion, c.edge})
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

func (n *network) keepCandidates(x side, count int) {
	if v := &n.vertices[x]; int32(count) < v.undecided {
		n.shrinks = append(n.shrinks, shrink{x, v.undecided})
		v.undecided = int32(count)
	}
}
