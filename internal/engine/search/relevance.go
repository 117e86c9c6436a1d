package search

import "slices"

// relevance tells which switches still matter. One whose clauses all hold is
// left unset: that saves its propagation, and leaves a solution wider bounds.
type relevance struct {
	// required lists the problem's clauses one after another. Learned ones follow
	// from these and so ask for nothing more.
	required []Lit
	// lastUse starts each switch's chain of uses.
	lastUse []int32
	uses    []use
	// passed lists the switches that have been left unset, newest last.
	passed []switchID
}

// use is a clause that a switch is in.
type use struct{ start, end, next int32 }

// AddClause requires at least one of the literals.
func (s *Solver) AddClause(lits ...Lit) {
	start := int32(len(s.required))
	s.required = append(s.required, s.addClause(lits)...)
	for _, l := range s.required[start:] {
		id := s.switchOf(l.side)
		s.uses = append(s.uses, use{start, int32(len(s.required)), s.lastUse[id]})
		s.lastUse[id] = int32(len(s.uses) - 1)
		s.order.release(id)
	}
}

// AddLemma adds a clause that follows from the edges, to speed propagation.
func (s *Solver) AddLemma(lits ...Lit) { s.addClause(lits) }

// addClause returns the literals that are still open, if it has to keep a clause.
func (s *Solver) addClause(lits []Lit) []Lit {
	open := s.nogood[:0]
	for _, l := range lits {
		if s.Holds(l) {
			return nil
		}
		if !s.Fails(l) && !slices.Contains(open, l) {
			open = append(open, l)
		}
	}
	s.nogood = open
	switch len(open) {
	case 0:
		s.fail()
	case 1:
		s.Assert(open[0])
	default:
		s.store(open, 0, 0)
		return open
	}
	return nil
}

// matters reports whether a switch must be set. One that is in no clause stands
// for a choice by itself.
func (s *Solver) matters(id switchID) bool {
	for i := s.lastUse[id]; i != none; i = s.uses[i].next {
		u := s.uses[i]
		s.meter.Left -= int64(u.end - u.start)
		if !slices.ContainsFunc(s.required[u.start:u.end], s.Holds) {
			return true
		}
	}
	return s.lastUse[id] == none
}
