package search

import "github.com/dispatcher/dispatcher/plans"

// candidate is a rule as one end of its edge sees it. The edge is excluded once
// the bounds of both ends and gap add up to more than zero.
type candidate struct {
	other, guard side
	rule         int32
	gap          plans.Time
}

// shrink remembers how many undecided candidates a side had.
type shrink struct {
	side      side
	undecided int32
}

func (n *network) addCandidate(x side, c candidate) {
	v := &n.vertices[x]
	v.candidates = append(v.candidates[:v.undecided], c)
	v.undecided++
	n.noteUnchecked(x)
}

// forwardCheck turns off the switches whose edges the bounds now exclude. It
// moves decided candidates out of the way, so that deep levels have few to check.
func (s *Solver) forwardCheck() {
	least := s.least
	for _, x := range s.unchecked {
		v := &s.vertices[x]
		v.unchecked = false
		bound, open := least[x], v.candidates[:v.undecided]
		s.meter.Left -= int64(len(open))
		for i := 0; i < len(open); {
			c := &open[i]
			if least[c.guard]+least[c.guard.opposite()] < 0 {
				if bound+c.gap+least[c.other] <= 0 {
					i++
					continue
				}
				s.infer(c.guard.opposite().position(), reason{byExclusion, c.rule})
			}
			last := len(open) - 1
			open[i], open[last] = open[last], open[i]
			open = open[:last]
		}
		if int32(len(open)) < v.undecided {
			s.shrinks = append(s.shrinks, shrink{x, v.undecided})
			v.undecided = int32(len(open))
		}
	}
	s.unchecked = s.unchecked[:0]
}
