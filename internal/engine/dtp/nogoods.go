package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Nogood is a learned clause in the problem's own terms, so that it can be stored and given to another solver.
// Every remaining schedule meets one of Picks, fails one of Shunned, or meets one of Bounds.
type Nogood struct {
	Picks, Shunned []labelset.Pick
	// Bounds are edges from or to the origin.
	Bounds []stp.Edge
}

// allows reports whether the clause is well formed and holds in a schedule. met tells which picks the schedule
// meets.
func (n Nogood) allows(met []bool, times stp.Schedule) bool {
	unknown := func(p labelset.Pick) bool { return int(p) >= len(met) }
	malformed := func(e stp.Edge) bool {
		return min(e.From, e.To) != stp.Origin || int(max(e.From, e.To)) >= len(times) || e.Gap.Open()
	}
	if slices.ContainsFunc(n.Picks, unknown) || slices.ContainsFunc(n.Shunned, unknown) || slices.ContainsFunc(n.Bounds, malformed) {
		return false
	}
	return slices.ContainsFunc(n.Picks, func(p labelset.Pick) bool { return met[p] }) ||
		slices.ContainsFunc(n.Shunned, func(p labelset.Pick) bool { return !met[p] }) ||
		slices.ContainsFunc(n.Bounds, func(e stp.Edge) bool { return times.Shortfall(e) <= 0 })
}

// Nogoods returns the most useful clauses that the search has learned at this moment, or none if they were cheap to
// learn.
func (s *Space) Nogoods() (nogoods []Nogood) {
	const costlyConflicts, most = 1000, 500
	if s.solver.Conflicts() < costlyConflicts {
		return nil
	}
	pickOf := make(map[search.Lit]labelset.Pick, len(s.picks))
	for pick, l := range s.picks {
		pickOf[l] = labelset.Pick(pick)
	}
clauses:
	for _, clause := range s.solver.Learned(most) {
		var n Nogood
		for _, l := range clause {
			if pick, found := pickOf[l]; found {
				n.Picks = append(n.Picks, pick)
			} else if pick, found := pickOf[l.Not()]; found {
				n.Shunned = append(n.Shunned, pick)
			} else if e, found := s.solver.AsEdge(l); found && max(e.Gap, -e.Gap) < plans.Forever/2 {
				n.Bounds = append(n.Bounds, e)
			} else {
				continue clauses
			}
		}
		nogoods = append(nogoods, n)
	}
	return nogoods
}

func (s *Space) relearn(nogoods []Nogood) {
	for _, n := range nogoods {
		s.assumed = s.assumed[:0]
		for _, pick := range n.Picks {
			s.assumed = append(s.assumed, s.picks[pick])
		}
		for _, pick := range n.Shunned {
			s.assumed = append(s.assumed, s.picks[pick].Not())
		}
		for _, e := range n.Bounds {
			if e.From == stp.Origin {
				s.assumed = append(s.assumed, search.AtLeast(e.To, e.Gap))
			} else {
				s.assumed = append(s.assumed, search.AtMost(e.From, -e.Gap))
			}
		}
		s.solver.Relearn(s.assumed)
	}
}
