package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Labeling settles all that a problem leaves open but the times.
type Labeling struct {
	// Picks lists the disjunct that is picked for each choice.
	Picks []int32
	// Lanes say which use of a resource follows which.
	Lanes []stp.Edge
}

// Labeling returns one that the witness meets, in the memory of buffer. With a
// resource it prefers one that lets every report take its longest.
func (s *Space) Labeling(buffer Labeling) Labeling {
	picks, times := buffer.Picks[:0], s.cautious()
	for _, c := range s.choices {
		picks = append(picks, int32(s.Problem.Constraints[c.position].Met(times)))
	}
	return Labeling{picks, s.lanes(times)}
}

// Keep confines firings to one labeling until Release, and reports whether it
// has a remaining schedule. If not, nothing is kept.
func (s *Space) Keep(labeling Labeling) bool {
	s.Release()
	witnessed := s.keepLanes(labeling.Lanes) && s.proven
	for i, c := range s.choices {
		s.kept = append(s.kept, c.picks[labeling.Picks[i]])
		witnessed = witnessed && s.Problem.Constraints[c.position].Disjuncts[labeling.Picks[i]].Met(s.witness)
	}
	if witnessed || s.find() == search.Feasible {
		return true
	}
	s.Release()
	return false
}

// Release opens all labelings again, and reports whether one was kept.
func (s *Space) Release() (kept bool) {
	kept, s.kept = len(s.kept) > 0, s.kept[:0]
	return kept
}

// Loosen moves the witness to the choices that leave most slack: those under
// which the pending events all stay furthest from their latest times. It stops
// within a sixteenth of the best.
func (s *Space) Loosen() {
	if len(s.choices) == 0 {
		return
	}
	// slack is the witness's, and bound more than any schedule has. An event
	// with less room than is asked for need only take its earliest time.
	measure := func() (slack, bound plans.Time) {
		slack = plans.Forever
		for _, n := range s.pending {
			if room := s.Bounds(n); !room.Max.Open() {
				bound = max(bound, room.Max-room.Min+1)
				if s.witness[n] > room.Min {
					slack = min(slack, room.Max-s.witness[n])
				}
			}
		}
		return slack, bound
	}
	for slack, bound := measure(); bound-slack > 1+slack/16 && !s.meter.Spent(); {
		want := slack + (bound-slack)/2
		s.assumed = s.assumed[:0]
		for _, n := range s.pending {
			if room := s.Bounds(n); !room.Max.Open() {
				s.assumed = append(s.assumed, search.AtMost(n, max(room.Min, room.Max-want)))
			}
		}
		if s.find(s.assumed...) != search.Feasible {
			bound = want
			continue
		}
		slack, _ = measure()
		slack = max(slack, want)
	}
}
