package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Analysis caches what has been worked out about a problem at one moment: by a compile at time zero, or by the
// questions of a run. Facts and time only take schedules away, so it stays a valid over-approximation at every
// later moment. Its slices are immutable.
type Analysis struct {
	// Labelings includes every labeling that has a remaining schedule, though perhaps within an open branch.
	Labelings labelset.Set
	// RuledOut lists picks that no labeling has.
	RuledOut []labelset.Pick
	Nogoods  []Nogood
	// Windows includes, by node, every time that a pending event can take. It may be nil.
	Windows []plans.Intervals
	// Exact says which of the above are more than an over-approximation.
	Exact

	// at is the moment. Its Facts are nil for that of a compile. contradicted counts the expected limits that it
	// contradicts.
	at           Moment
	contradicted int
	// examples were feasible at that moment, and are tried first at the next.
	examples []example
	// listed is the moment at which the labelings were last complete and exact, or nil.
	listed *listing
	// tried is how many choices were open when an enumeration last ran out of budget, or zero.
	tried int
}

// Exact is the part of the [Analysis] that is valid only as long as no schedule is lost.
type Exact struct {
	// Pruned is set if each labeling outside the open branches has a remaining schedule, and WindowsExact if each time in
	// the windows has one.
	Pruned, WindowsExact bool
	// Next is nil unless it is known exactly.
	Next *Next
	// schedule is the remaining schedule that was found from hint.
	schedule, hint stp.Schedule
}

// Next says which events can come next, and by when one must.
type Next struct {
	Deadline plans.Time
	// Enabled lists the enabled events, and Due those that can be the one at the deadline.
	Enabled []EnabledEvent
	Due     []stp.Node
}

// EnabledEvent is an event that can be the next to take place, with a time by which it can.
type EnabledEvent struct {
	Node stp.Node
	By   plans.Time
}

// Unexplored returns the state of a problem about which nothing is known yet.
func Unexplored() Analysis { return Analysis{Labelings: labelset.Unexplored()} }

// ForTighterProblem returns the part that stays valid for a tighter problem, which has the same picks and perhaps more after them.
func (k *Analysis) ForTighterProblem() Analysis {
	return Analysis{Labelings: k.Labelings, RuledOut: k.RuledOut, Windows: k.Windows, at: k.at, contradicted: k.contradicted}
}

// validAt reports whether k is valid at the moment m, which contradicts the given number of expected limits.
func (k *Analysis) validAt(m Moment, contradicted int) bool {
	return contradicted == k.contradicted && (k.at.Facts == nil || m.follows(k.at))
}

// countContradicted counts the expected limits that a moment contradicts.
func (p *Problem) countContradicted(m Moment) (contradicted int) {
	for i := range p.Constraints {
		if c := &p.Constraints[i]; c.Expectation && c.Plain() {
			for _, l := range c.Disjuncts[0] {
				if m.Contradicts(l.Edge) {
					contradicted++
				}
			}
		}
	}
	return contradicted
}

// losesNothing reports whether a later moment still has all the schedules of k's.
func (k *Analysis) losesNothing(m Moment) bool {
	for n := 1; n < len(m.Facts); n++ {
		if was := k.at.Facts; m.Facts[n] != stp.Pending && (was == nil || was[n] == stp.Pending) {
			return false
		}
		if m.Facts[n] == stp.Pending && m.Now != k.at.Now && (k.Windows == nil || k.Windows[n][0].Min < m.Now) {
			return false
		}
	}
	return true
}

// Now returns the time of the moment that was analysed.
func (k *Analysis) Now() plans.Time { return k.at.Now }

// UseAnalysis makes the space use k at every moment at which k is valid. If its labelings are complete, they replace
// the search. Those of a compile stay in use when a report falls outside its range.
func (s *Space) UseAnalysis(k *Analysis) {
	s.known = k
	s.assertAnalysis()
	s.solver.Propagate()
}

// assertAnalysis asserts what s.known says at the moment's level, as far as it is valid there.
func (s *Space) assertAnalysis() {
	k := s.known
	clear(s.infeasible)
	s.useTree(labelset.Unexplored(), false)
	if k == nil {
		return
	}
	if !k.validAt(s.moment, s.contradicted) {
		if k.at.Facts == nil {
			s.useTree(k.Labelings, s.onlyHarmlessOverruns())
		}
		return
	}
	s.useTree(k.Labelings, true)
	if k.Windows != nil {
		for _, n := range s.pending {
			window := k.Windows[n]
			s.solver.AssertRange(n, window[0].Min, window[len(window)-1].Max)
		}
	}
	s.RuleOut(k.RuledOut)
	s.addNogoods(k.Nogoods)
}

// Fits validates an analysis that was read from a compiled file. It must name only picks and nodes of p, and must
// allow the witness, which is nil if p has none.
func (k *Analysis) Fits(p *Problem, witness stp.Schedule) bool {
	picks := labelset.Pick(p.CountPicks())
	node := func(n stp.Node) bool { return n > stp.Origin && int(n) < len(p.Events) }
	for pick := range k.Labelings.Picks() {
		if pick >= picks {
			return false
		}
	}
	if slices.ContainsFunc(k.RuledOut, func(pick labelset.Pick) bool { return pick >= picks }) {
		return false
	}
	if witness == nil {
		return k.Windows == nil && k.Next == nil && len(k.Nogoods) == 0
	}
	if k.Windows != nil && len(k.Windows) != len(witness) || k.Next != nil && k.Windows == nil || k.Labelings.Root() == labelset.Dead ||
		k.Labelings.Complete() && p.HasResources() {
		return false
	}
	for n := 1; n < len(k.Windows); n++ {
		if !k.Windows[n].Contains(witness[n]) {
			return false
		}
	}
	if k.Next != nil && (slices.ContainsFunc(k.Next.Enabled, func(l EnabledEvent) bool { return !node(l.Node) }) ||
		slices.ContainsFunc(k.Next.Due, func(n stp.Node) bool { return !node(n) })) {
		return false
	}
	met := p.picksMet(witness)
	return !slices.ContainsFunc(k.RuledOut, func(pick labelset.Pick) bool { return met[pick] }) &&
		!slices.ContainsFunc(k.Nogoods, func(n Nogood) bool { return !n.allows(met, witness) })
}

// picksMet tells, for each pick, whether a schedule meets it.
func (p *Problem) picksMet(times stp.Schedule) (met []bool) {
	for _, c := range p.Constraints {
		for i := 0; i < len(c.Disjuncts) && !c.Plain(); i++ {
			met = append(met, c.Disjuncts[i].Met(times))
		}
	}
	return met
}

// Nogood is a learned clause in the problem's own terms, so that it can be stored and given to another solver.
// Every remaining schedule meets one of Picks, fails one of [Nogood.NegatedPicks], or meets one of Bounds.
type Nogood struct {
	Picks, NegatedPicks []labelset.Pick
	// Bounds are edges from or to the origin.
	Bounds []stp.Edge
}

// allows reports whether the clause is well formed and holds in a schedule. met tells which picks the schedule meets.
func (n Nogood) allows(met []bool, times stp.Schedule) bool {
	unknown := func(p labelset.Pick) bool { return int(p) >= len(met) }
	malformed := func(e stp.Edge) bool {
		return min(e.From, e.To) != stp.Origin || int(max(e.From, e.To)) >= len(times) || e.Gap.Open()
	}
	if slices.ContainsFunc(n.Picks, unknown) || slices.ContainsFunc(n.NegatedPicks, unknown) || slices.ContainsFunc(n.Bounds, malformed) {
		return false
	}
	return slices.ContainsFunc(n.Picks, func(p labelset.Pick) bool { return met[p] }) ||
		slices.ContainsFunc(n.NegatedPicks, func(p labelset.Pick) bool { return !met[p] }) ||
		slices.ContainsFunc(n.Bounds, func(e stp.Edge) bool { return times.Shortfall(e) <= 0 })
}

// learnedNogoods returns the most useful clauses that the search has learned at this moment, or none if they were cheap
// to learn.
func (s *Space) learnedNogoods() (nogoods []Nogood) {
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
				n.NegatedPicks = append(n.NegatedPicks, pick)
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

func (s *Space) addNogoods(nogoods []Nogood) {
	for _, n := range nogoods {
		s.assumed = s.assumed[:0]
		for _, pick := range n.Picks {
			s.assumed = append(s.assumed, s.picks[pick])
		}
		for _, pick := range n.NegatedPicks {
			s.assumed = append(s.assumed, s.picks[pick].Not())
		}
		for _, e := range n.Bounds {
			if e.From == stp.Origin {
				s.assumed = append(s.assumed, search.AtLeast(e.To, e.Gap))
			} else {
				s.assumed = append(s.assumed, search.AtMost(e.From, -e.Gap))
			}
		}
		s.solver.AddLearned(s.assumed)
	}
}
