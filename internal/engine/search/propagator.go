package search

// propagator is a global constraint. It runs once the clauses and the edges are at a fixed point. It keeps no state
// that a pop would have to undo, so clones of a solver share it.
type propagator interface {
	// propagate calls deduce or refute, and returns false as soon as one of them does.
	propagate(s *Solver) bool
}

// deductions holds the propagators, and the explanations that they have given.
type deductions struct {
	propagators []propagator
	// grounds lists the causes of each deduction on the trail. False ends each list.
	grounds []Lit
}

// deduce infers l from causes that all hold. It reports false if that is a conflict.
func (s *Solver) deduce(l Lit, causes ...Lit) bool {
	if s.Holds(l) {
		return true
	}
	why := reason{byPropagator, int32(len(s.grounds))}
	s.grounds = append(append(s.grounds, causes...), False)
	s.meter.Left -= int64(len(causes))
	return s.infer(l, why)
}

// refute records a conflict: the causes all hold, but cannot. It returns false.
func (s *Solver) refute(causes ...Lit) bool {
	s.conflict = append(s.conflict[:0], causes...)
	return false
}

// appendGrounds appends the causes of the deduction whose list starts at index.
func (d *deductions) appendGrounds(causes []Lit, index int32) []Lit {
	for ; d.grounds[index] != False; index++ {
		causes = append(causes, d.grounds[index])
	}
	return causes
}

// consult runs the propagators and then edge finding. It stops at the first that changes a bound, so that cheaper
// inference can go first.
func (s *Solver) consult() bool {
	before := len(s.changes)
	for _, p := range s.propagators {
		if !p.propagate(s) {
			return false
		}
		if len(s.changes) > before {
			return true
		}
	}
	return s.sequence()
}
