package search

// Surveyor finds the no-overlap sets of a problem, which the solver cannot see in its clauses.
type Surveyor interface {
	Exclusives() []Exclusive
}

// aids holds the two costly kinds of inference, edge finding and the distance matrix. Most searches end after a few
// conflicts and would only lose time by them, so they start at the first restart.
type aids struct {
	surveyor Surveyor
	// surveyed is the level on whose assertions the finder's sets depend.
	surveyed int
	// sequenced is set once the finder has been asked.
	sequenced bool
	// measured is the level at which the matrix was built.
	measured int
	// cycles counts the conflicts of this search that were negative cycles, in which no bound had a part.
	cycles int
	sequencing
	distances
}

// Survey tells the solver whom to ask for no-overlap sets. They are valid until the given level is popped.
func (s *Solver) Survey(finder Surveyor, level int) { s.surveyor, s.surveyed = finder, level }

// takeAids starts the kinds of inference that suit the search so far. The solver must be at the base level.
func (s *Solver) takeAids(conflicts int) {
	if !s.sequenced && s.surveyor != nil {
		s.sequenced = true
		for _, set := range s.surveyor.Exclusives() {
			s.addSequencers(set)
		}
	}
	if s.matrix == nil && s.switches <= 2*maxDenseNodes && 3*s.cycles > conflicts {
		s.measured = s.Level()
		s.measure()
	}
}

// dropAidsAbove discards the inference that depends on popped levels.
func (a *aids) dropAidsAbove(level int) {
	if level < a.surveyed {
		a.sequenced, a.sequencers = false, nil
	}
	if level < a.measured {
		a.distances, a.measured = distances{}, 0
	}
}
