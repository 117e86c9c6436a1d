package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Knowledge caches what has been worked out about a problem at one moment: by a compile at time zero, or by the
// questions of a run. Facts and time only take schedules away, so it stays a valid over-approximation at every
// later moment. Its slices are immutable.
type Knowledge struct {
	// Labelings includes every labeling that has a remaining schedule, though perhaps within an open branch.
	Labelings labelset.Set
	// RuledOut lists picks that no labeling has.
	RuledOut []labelset.Pick
	Nogoods  []Nogood
	// Windows includes, by node, every time that a pending event can take. It may be nil.
	Windows []plans.Intervals
	// Exactly says which of the above are exact.
	Exactly

	// at is the moment. Its Facts are nil for that of a compile. doubted counts the expected limits that it
	// contradicts.
	at      Moment
	doubted int
	// examples were feasible at that moment, and are tried first at the next.
	examples []example
	// listed is the moment at which the labelings were last complete and exact, or nil.
	listed *listing
	// tried is how many choices were open when an enumeration last ran out of budget, or zero.
	tried int
}

// Exactly is the part of a [Knowledge] that is valid only as long as no schedule is lost.
type Exactly struct {
	// Pruned is set if each labeling outside the open branches has a remaining schedule, and Filled if each time in
	// the windows has one.
	Pruned, Filled bool
	// Next is nil unless it is known exactly.
	Next *Next
	// schedule is the remaining schedule that was found from hint.
	schedule, hint stp.Schedule
}

// Next says which events can come next, and by when one must.
type Next struct {
	Deadline plans.Time
	// Leads lists the enabled events, and Due those that can be the one at the deadline.
	Leads []Lead
	Due   []stp.Node
}

// Lead is an event that can be the next to take place, with a time by which it can.
type Lead struct {
	Node stp.Node
	By   plans.Time
}

// Unexplored returns the state of a problem about which nothing is known yet.
func Unexplored() Knowledge { return Knowledge{Labelings: labelset.Unexplored()} }

// Limits returns the part that stays valid for a tighter problem, which has the same picks and perhaps more after
// them.
func (k *Knowledge) Limits() Knowledge {
	return Knowledge{Labelings: k.Labelings, RuledOut: k.RuledOut, Windows: k.Windows, at: k.at, doubted: k.doubted}
}

// precedes reports whether k is valid at the moment m, which contradicts the given number of expected limits.
func (k *Knowledge) precedes(m Moment, contradicted int) bool {
	return contradicted == k.doubted && (k.at.Facts == nil || m.follows(k.at))
}

// doubts counts the expected limits that a moment contradicts.
func (p *Problem) doubts(m Moment) (contradicted int) {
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

// stands reports whether a later moment still has all the schedules of k's.
func (k *Knowledge) stands(m Moment) bool {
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
func (k *Knowledge) Now() plans.Time { return k.at.Now }

// Recall makes the space use k at every moment at which k is valid. If its labelings are complete, they replace the
// search.
func (s *Space) Recall(k *Knowledge) {
	s.known = k
	s.recall()
	s.solver.Propagate()
}

// recall asserts what s.known says at the moment's level, if it is valid there.
func (s *Space) recall() {
	k := s.known
	if s.guide = labelset.Unexplored(); k == nil || !k.precedes(s.moment, s.doubted) {
		return
	}
	s.guide = k.Labelings
	if k.Windows != nil {
		for _, n := range s.pending {
			window := k.Windows[n]
			s.solver.AssertRange(n, window[0].Min, window[len(window)-1].Max)
		}
	}
	s.Avoid(k.RuledOut)
	s.relearn(k.Nogoods)
}

// Fits validates an analysis that was read from a compiled file. It must name only picks and nodes of p, and must
// allow the witness, which is nil if p has none.
func (k *Knowledge) Fits(p *Problem, witness stp.Schedule) bool {
	picks, node := labelset.Pick(p.Picks()), func(n stp.Node) bool { return n > stp.Origin && int(n) < len(p.Events) }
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
		k.Labelings.Complete() && p.Shares() {
		return false
	}
	for n := 1; n < len(k.Windows); n++ {
		if !k.Windows[n].Contains(witness[n]) {
			return false
		}
	}
	if k.Next != nil && (slices.ContainsFunc(k.Next.Leads, func(l Lead) bool { return !node(l.Node) }) ||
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
