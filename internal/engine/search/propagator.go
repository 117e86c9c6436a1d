package search

// propagator draws conclusions from many events at once. It runs when the
// clauses and the edges have nothing more to say. It keeps no state that a pop
// would have to undo, so clones of a solver share it.
type propagator interface {
	// propagate calls deduce or refute, and returns false as soon as one of them does.
	propagate(s *Solver) bool
}

// deductions keeps the causes that propagators give.
type deductions struct {
	propagators []propagator
	// grounds lists the causes of each deduction, each list ended by False.
	grounds []Lit
}

// deduce makes l hold because all the causes do. It reports false if it cannot.
func (s *Solver) deduce(l Lit, causes ...Lit) bool {
	if s.Holds(l) {
		return true
	}
	why := reason{byPropagator, int32(len(s.grounds))}
	s.grounds = append(append(s.grounds, causes...), False)
	s.meter.Left -= int64(len(causes))
	return s.infer(l, why)
}

// refute records that the causes, which all hold, cannot. It returns false.
func (s *Solver) refute(causes ...Lit) bool {
	s.conflict = append(s.conflict[:0], causes...)
	return false
}

// appendGrounds appends the causes of a deduction.
func (d *deductions) appendGrounds(causes []Lit, index int32) []Lit {
	for ; d.grounds[index] != False; index++ {
		causes = append(causes, d.grounds[index])
	}
	return causes
}

// consult runs the propagators until one of them has news for the cheaper inference.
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
