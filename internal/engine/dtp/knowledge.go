package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Knowledge is what has been worked out about a problem at one moment: by a compile
// at the outset, or by the questions of a run. Facts and time only take schedules
// away, so it sets limits to every moment that follows from its own. Its lists never
// change.
type Knowledge struct {
	// Labelings holds every labeling that has a remaining schedule, in open branches or not.
	Labelings labelset.Set
	// RuledOut lists picks that no labeling has.
	RuledOut []labelset.Pick
	Nogoods  []Nogood
	// Windows holds, by node, every time that a pending event can take. It may be nil.
	Windows []plans.Intervals
	// Exactly says which of that is more than a limit.
	Exactly

	// at has no facts for the outset. doubted counts the expectations that it contradicts.
	at      Moment
	doubted int
	// examples had remaining schedules, and are the first to be tried for more.
	examples []example
	// listed is nil unless the labelings are complete, and were exact at some moment.
	listed *listing
	// tried is how many choices were open when a listing last ran out, or zero.
	tried int
}

// Exactly is the knowledge that holds only as long as no schedule is lost.
type Exactly struct {
	// Pruned is set if each labeling outside the open branches has a remaining schedule,
	// and Filled if each time in the windows has.
	Pruned, Filled bool
	// Next is nil unless it is exact.
	Next *Next
	// schedule is the one that hint led to.
	schedule, hint stp.Schedule
}

// Next says which events can come next, and by when one must.
type Next struct {
	Deadline plans.Time
	// Leads lists the enabled events, and Due those that can be the one at the deadline.
	Leads []Lead
	Due   []stp.Node
}

// Lead is an event that can be the next, and a time by which it can.
type Lead struct {
	Node stp.Node
	By   plans.Time
}

// Unexplored returns the knowledge of a problem that nobody has looked at.
func Unexplored() Knowledge { return Knowledge{Labelings: labelset.Unexplored()} }

// Limits returns what of it holds for a tighter problem that has the same picks, or
// more after them.
func (k *Knowledge) Limits() Knowledge {
	return Knowledge{Labelings: k.Labelings, RuledOut: k.RuledOut, Windows: k.Windows, at: k.at, doubted: k.doubted}
}

// precedes reports whether the knowledge sets limits to a moment with some doubts.
func (k *Knowledge) precedes(m Moment, doubted int) bool {
	return doubted == k.doubted && (k.at.Facts == nil || m.follows(k.at))
}

// doubts counts the expected limits that a moment contradicts.
func (p *Problem) doubts(m Moment) (doubted int) {
	for i := range p.Constraints {
		if c := &p.Constraints[i]; c.Expectation && c.Plain() {
			for _, l := range c.Disjuncts[0] {
				if m.Contradicts(l.Edge) {
					doubted++
				}
			}
		}
	}
	return doubted
}

// stands reports whether a moment that follows has all the schedules that there were.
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

// Now returns the time of the knowledge.
func (k *Knowledge) Now() plans.Time { return k.at.Now }

// Recall has the space use some knowledge at every moment to which that sets limits.
// If its labelings are complete, they then take the place of the search.
func (s *Space) Recall(k *Knowledge) {
	s.known = k
	s.recall()
	s.solver.Propagate()
}

// recall asserts the knowledge at the moment's level, if it bears on the moment.
func (s *Space) recall() {
	k := s.known
	if s.guide = labelset.Unexplored(); k == nil || !k.precedes(s.moment, s.doubted) {
		return
	}
	s.guide = k.Labelings
	for _, n := range s.pending {
		if k.Windows != nil {
			s.solver.Assert(search.AtLeast(n, k.Windows[n][0].Min))
			s.solver.Assert(search.AtMost(n, k.Windows[n][len(k.Windows[n])-1].Max))
		}
	}
	s.Avoid(k.RuledOut)
	s.relearn(k.Nogoods)
}

// Fits reports whether the knowledge of the outset names only what a problem has,
// and allows a schedule that meets the problem.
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
