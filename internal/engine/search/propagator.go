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
	// explanations lists the causes of each deduction on the trail. False ends each list.
	explanations []Lit
}

// deduce infers l from causes that all hold. It reports false if that is a conflict.
func (s *Solver) deduce(l Lit, causes ...Lit) bool {
	if s.Holds(l) {
		return true
	}
	why := reason{byPropagator, int32(len(s.explanations))}
	s.explanations = append(append(s.explanations, causes...), False)
	s.meter.Left -= int64(len(causes))
	return s.infer(l, why)
}

// refute records a conflict: the causes all hold, but cannot. It returns false.
func (s *Solver) refute(causes ...Lit) bool {
	s.conflict = append(s.conflict[:0], causes...)
	return false
}

// appendExplanation appends the causes of the deduction whose list starts at index.
func (d *deductions) appendExplanation(causes []Lit, index int32) []Lit {
	for ; d.explanations[index] != False; index++ {
		causes = append(causes, d.explanations[index])
	}
	return causes
}

// runPropagators ends with edge finding. It stops at the first that changes a bound, so that cheaper inference can
// go first.
func (s *Solver) runPropagators() bool {
	before := len(s.changes)
	for _, p := range s.propagators {
		if !p.propagate(s) {
			return false
		}
		if len(s.changes) > before {
			return true
		}
	}
	return s.runEdgeFinders()
}

// NoOverlapFinder finds the no-overlap sets of a problem, which the solver cannot see in its clauses.
type NoOverlapFinder interface {
	NoOverlaps() []NoOverlap
}

// costlyInference is edge finding and the distance matrix. Most searches end after a few conflicts and would only
// lose time by them, so they start at the first restart.
type costlyInference struct {
	finder NoOverlapFinder
	// finderLevel is the level on whose assertions the finder's sets depend.
	finderLevel int
	finderAsked bool
	// matrixLevel is the level at which the matrix was built.
	matrixLevel int
	// cycleConflicts counts the conflicts of this search that were negative cycles, in which no bound had a part.
	cycleConflicts int
	edgeFinding
	distances
}

// SetNoOverlapFinder tells the solver whom to ask for no-overlap sets. They are valid until the given level is popped.
func (s *Solver) SetNoOverlapFinder(finder NoOverlapFinder, level int) {
	s.finder, s.finderLevel = finder, level
}

// startCostlyInference starts the kinds of inference that suit the search so far. The solver must be at the base level.
func (s *Solver) startCostlyInference(conflicts int) {
	if !s.finderAsked && s.finder != nil {
		s.finderAsked = true
		for _, set := range s.finder.NoOverlaps() {
			s.addEdgeFinders(set)
		}
	}
	if s.matrix == nil && s.firstBool <= 2*maxMatrixNodes && 3*s.cycleConflicts > conflicts {
		s.matrixLevel = s.Level()
		s.buildMatrix()
	}
}

func (a *costlyInference) dropCostlyInferenceAbove(level int) {
	if level < a.finderLevel {
		a.finderAsked = false
		a.edgeFinders = nil
	}
	if level < a.matrixLevel {
		a.distances = distances{}
		a.matrixLevel = 0
	}
}
