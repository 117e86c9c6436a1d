package search

import "slices"

// relevance tells which Booleans still need a value. One whose clauses all hold stays unassigned, which saves
// propagation and leaves the solution wider bounds.
type relevance struct {
	// required lists the problem's clauses one after another. Learned clauses follow from these, so they make
	// nothing relevant.
	required []Lit
	// lastOccurrence starts each Boolean's linked list of occurrences.
	lastOccurrence []int32
	occurrences    []occurrence
	// skipped stacks the Booleans that decisions have skipped as irrelevant.
	skipped []boolID
}

// occurrence is a clause in which a Boolean occurs, as a range of required.
type occurrence struct{ start, end, next int32 }

// AddClause requires at least one of the literals.
func (s *Solver) AddClause(lits ...Lit) {
	start := int32(len(s.required))
	s.required = append(s.required, s.addClause(lits)...)
	for _, l := range s.required[start:] {
		id := s.boolOf(l.side)
		s.occurrences = append(s.occurrences, occurrence{start, int32(len(s.required)), s.lastOccurrence[id]})
		s.lastOccurrence[id] = int32(len(s.occurrences) - 1)
		s.order.reinsert(id)
	}
}

// AddLemma adds a clause that follows from the edges, to speed propagation.
func (s *Solver) AddLemma(lits ...Lit) { s.addClause(lits) }

// addClause returns the unassigned literals if it had to store a clause, and otherwise nil.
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
	if !s.requireOneOf(open, 0, 0) {
		return nil
	}
	return open
}

// relevant reports whether a Boolean needs a value. One that is in no clause always does: it is a choice between its
// two values.
func (s *Solver) relevant(id boolID) bool {
	for i := s.lastOccurrence[id]; i != none; i = s.occurrences[i].next {
		u := s.occurrences[i]
		s.meter.Left -= int64(u.end - u.start)
		if !slices.ContainsFunc(s.required[u.start:u.end], s.Holds) {
			return true
		}
	}
	return s.lastOccurrence[id] == none
}
