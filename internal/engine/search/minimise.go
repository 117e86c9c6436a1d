package search

// impliedDepth limits how far back dropImplied looks.
const impliedDepth = 12

// finding caches whether the no-good implies the value of a Boolean.
type finding struct {
	// round is the round of minimisation in which the entry is valid.
	round   int64
	implied bool
}

// minimising is the working memory of dropImplied.
type minimising struct {
	findings []finding
	round    int64
	// levelsMet has a bit for each level of the no-good, modulo 64.
	levelsMet uint64
}

// dropImplied removes from the no-good the literals that the others imply.
func (s *Solver) dropImplied() {
	for len(s.findings) < len(s.order.place) {
		s.findings = append(s.findings, finding{})
	}
	s.round, s.levelsMet = s.round+1, 0
	for _, l := range s.nogood {
		s.levelsMet |= 1 << (s.levelOf(l) & 63)
	}
	kept := s.nogood[:1]
	for _, l := range s.nogood[1:] {
		// A bound also implies weaker bounds from earlier on the trail. Cached results may rely on it, so they must
		// not serve to drop it.
		if l.side < s.switches {
			s.round++
		}
		s.blamed[l.side] = unneeded
		s.causes = s.causes[:0]
		if !s.follows(l, s.since(l), impliedDepth) {
			s.blamed[l.side] = l.least
			kept = append(kept, l)
		}
	}
	s.nogood = kept
}

func (s *Solver) implied(l Lit, depth int) bool {
	if s.blamed[l.side] >= l.least {
		return true
	}
	s.meter.Left -= 2
	index := s.since(l)
	switch {
	case index == none || int(s.changes[index].level) <= s.base:
		return true
	case depth == 0 || s.levelsMet&(1<<(s.changes[index].level&63)) == 0:
		return false
	case l.side < s.switches:
		return s.follows(l, index, depth)
	}
	known := &s.findings[s.switchOf(l.side)]
	if known.round != s.round {
		*known = finding{s.round, s.follows(l, index, depth)}
	}
	return known.implied
}

// follows reports whether the no-good implies all causes of l, which the change at index made true.
func (s *Solver) follows(l Lit, index int32, depth int) bool {
	why := s.changes[index].reason
	if why.cause == decided {
		return false
	}
	from := len(s.causes)
	s.causes = s.explain(s.causes, l, why, int(index))
	for i, to := from, len(s.causes); i < to; i++ {
		if !s.implied(s.causes[i], depth-1) {
			return false
		}
	}
	return true
}
