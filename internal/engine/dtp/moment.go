package dtp

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Moment is the state of a run: what has taken place, and what time it is.
type Moment struct {
	Facts stp.Schedule
	Now   plans.Time
}

// InitialMoment returns the moment at time zero, before any fact.
func (p *Problem) InitialMoment() Moment { return Moment{Facts: stp.NoFacts(len(p.Events))} }

// follows reports whether m only adds to an earlier moment: no fact has changed, and no new fact is dated before
// the earlier now.
func (m Moment) follows(earlier Moment) bool {
	for n, t := range m.Facts {
		if old := earlier.Facts[n]; t != old && (old != stp.Pending || t < earlier.Now) {
			return false
		}
	}
	return m.Now >= earlier.Now
}

// Contradicts reports whether the facts and now alone break e.
func (m Moment) Contradicts(e stp.Edge) bool {
	if !m.Facts.Known(e.To) {
		return false
	}
	if m.Facts.Known(e.From) {
		return m.Facts.Shortfall(e) > 0
	}
	return m.Now+e.Gap > m.Facts[e.To]
}

// WithoutContradicted returns c without the expected limits that the moment contradicts.
func (m Moment) WithoutContradicted(c Constraint) Constraint {
	if !c.Expectation || !c.Plain() {
		return c
	}
	return c.Without(func(l Limit) bool { return m.Contradicts(l.Edge) })
}

// MoveTo changes the moment, and reports whether that only removes schedules. New facts and a later now usually do,
// and are just asserted. Any other change rebuilds the moment's level.
func (s *Space) MoveTo(m Moment) (narrowed bool) {
	if !s.follows(m) {
		s.rebuildMoment(m)
		return false
	}
	s.assertMoment(m)
	s.solver.Propagate()
	return true
}

func (s *Space) follows(m Moment) bool {
	contradicted := 0
	for _, e := range s.expected {
		if m.Contradicts(e) {
			contradicted++
		}
	}
	return m.follows(s.moment) && contradicted == s.contradicted
}

// rebuildMoment pops the moment's level, and asserts m from nothing.
func (s *Space) rebuildMoment(m Moment) {
	s.solver.PopTo(problemLevel)
	s.solver.Push()
	s.pending = s.pending[:0]
	s.contradicted = 0
	for n := 1; n < len(m.Facts); n++ {
		s.pending = append(s.pending, stp.Node(n))
	}
	if s.isLargeSTP() {
		edges := s.Problem.PlainEdges(m.WithoutContradicted)
		stp.SortForInsertion(len(s.witness), edges)
		s.narrowBounds(m, edges)
	}
	s.assertMoment(m)
	for _, e := range s.expected {
		if m.Contradicts(e) {
			s.contradicted++
		} else {
			s.assertEdge(e)
		}
	}
	for _, e := range s.added {
		s.assertEdge(e)
	}
	s.assertAnalysis()
	s.solver.Propagate()
}

func (s *Space) assertEdge(e stp.Edge) {
	s.solver.AssertEdge(e)
	s.proven = s.proven && s.witness.Shortfall(e) <= 0
}

// assertMoment asserts what m says of the events that were pending.
func (s *Space) assertMoment(m Moment) {
	copy(s.moment.Facts, m.Facts)
	s.moment.Now = m.Now
	s.examples = nil
	still := s.pending[:0]
	s.awaited = s.awaited[:0]
	for _, n := range s.pending {
		if t := m.Facts[n]; t != stp.Pending {
			s.assertTime(n, t)
			continue
		}
		s.solver.Assert(search.AtLeast(n, m.Now))
		s.proven = s.proven && s.witness[n] >= m.Now
		still = append(still, n)
		if s.Problem.Events[n].Observed {
			s.awaited = append(s.awaited, n)
		}
	}
	s.pending = still
}

func (s *Space) assertTime(n stp.Node, t plans.Time) {
	s.solver.AssertRange(n, t, t)
	s.proven = s.proven && s.witness[n] == t
}
