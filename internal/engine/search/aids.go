package search

// Surveyor tells a solver of structure that its clauses do not show.
type Surveyor interface {
	// Exclusives returns sets of activities that do not overlap.
	Exclusives() []Exclusive
}

// aids are the dearer kinds of inference. Most searches end after a few conflicts,
// and would lose by them, so a solver takes them up only once one has not.
type aids struct {
	surveyor Surveyor
	// surveyed is the level whose assertions the surveyor takes for granted.
	surveyed int
	// sequenced is set once the surveyor has been asked.
	sequenced bool
	// measured is the level at which the matrix was made.
	measured int
	// cycles counts the conflicts of a search that no bound had a part in.
	cycles int
	sequencing
	distances
}

// Survey names whom to ask about the problem as it stands at a level.
func (s *Solver) Survey(surveyor Surveyor, level int) { s.surveyor, s.surveyed = surveyor, level }

// takeAids is for the base of a search that has had some conflicts.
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

// dropAidsAbove forgets what rests on levels that are gone.
func (a *aids) dropAidsAbove(level int) {
	if level < a.surveyed {
		a.sequenced, a.sequencers = false, nil
	}
	if level < a.measured {
		a.distances, a.measured = distances{}, 0
	}
}
