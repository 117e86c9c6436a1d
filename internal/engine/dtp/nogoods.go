package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Nogood is a learned clause in the problem's own terms, which outlast any solver.
// Every remaining schedule meets one of Picks, fails one of Shunned, or keeps one of Bounds.
type Nogood struct {
	Picks, Shunned []labelset.Pick
	// Bounds are edges from or to the origin.
	Bounds []stp.Edge
}

func (n Nogood) allows(met []bool, times stp.Schedule) bool {
	known := func(p labelset.Pick) bool { return int(p) < len(met) }
	bound := func(e stp.Edge) bool {
		return min(e.From, e.To) == stp.Origin && int(max(e.From, e.To)) < len(times) && !e.Gap.Open()
	}
	for _, p := range slices.Concat(n.Picks, n.Shunned) {
		if !known(p) {
			return false
		}
	}
	return !slices.ContainsFunc(n.Bounds, func(e stp.Edge) bool { return !bound(e) }) &&
		(slices.ContainsFunc(n.Picks, func(p labelset.Pick) bool { return met[p] }) ||
			slices.ContainsFunc(n.Shunned, func(p labelset.Pick) bool { return !met[p] }) ||
			slices.ContainsFunc(n.Bounds, func(e stp.Edge) bool { return times.Shortfall(e) <= 0 }))
}

// Nogoods returns the most useful of what the search has learned at this moment. It
// returns none if that was cheap to learn.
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
