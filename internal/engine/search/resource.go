package search

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// resource is a resource that must hold while its guard does.
type resource struct {
	*stp.Resource
	guard Lit
	// largest is the largest amount of a use.
	largest int
	// The rest is set only if that is above 1. largestFirst lists the uses by amount. grain divides every use's Lasts.
	largestFirst []int
	grain        plans.Time
}

func newResource(r *stp.Resource, guard Lit) resource {
	own := resource{Resource: r, guard: guard, largest: 1}
	for _, u := range r.Uses {
		own.largest = max(own.largest, u.Amount)
	}
	if !own.hasAmounts() {
		return own
	}
	own.largestFirst = make([]int, len(r.Uses))
	for i, u := range r.Uses {
		own.largestFirst[i] = i
		own.grain = gcd(own.grain, u.Lasts)
	}
	own.grain = max(1, own.grain)
	slices.SortStableFunc(own.largestFirst, func(a, b int) int { return r.Uses[b].Amount - r.Uses[a].Amount })
	return own
}

func (r resource) hasAmounts() bool { return r.largest > 1 }

func gcd(a, b plans.Time) plans.Time {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// cumulative handles the solver's resources, in three ways:
//   - Timetabling and an energy check narrow the bounds, or refute them.
//   - While the earliest schedule has an overload, the search decides precedences between uses. With amounts, a
//     search that meets many conflicts first decides the bounds that had most part in them.
//   - At a solution the uses are chained into a partial-order schedule.
type cumulative struct {
	*Solver
	resources []resource
	// precedences has the literal of each precedence that has been needed so far. Few of all the pairs ever are.
	precedences map[stp.Edge]Lit
	// hint is a schedule whose precedences are tried first, or empty. hintedAt is the count of conflicts when it
	// was set.
	hint     stp.Schedule
	hintedAt int64
	// precedenceLevel is the level of the first precedence decided on the current branch, or zero.
	precedenceLevel int
	// planned stacks the precedences to decide next.
	planned []plannedPrecedence
	// streak counts the consecutive calls in which timetabling has changed a bound.
	streak int
	// energyCheckedAt is the count of conflicts at the last energy check.
	energyCheckedAt int64
	// conflictPending is set if the next propagation must report explanation as a conflict.
	conflictPending bool
	boundOrder

	// The rest is working memory.
	times                      stp.Schedule
	timedUses, ready, overload []stp.TimedUse
	urgency, instants          []plans.Time
	movable                    []int
	holders                    stp.Holders
	energyTasks                []energyTask
	explanation                []Lit
	edges                      []stp.Edge
	parts                      []stp.TimedUse
	heldChanges                []heldChange
	profile                    []segment
	// peak is the most that a segment of the profile holds.
	peak int
}

func (s *cumulative) cloneFor(clone *Solver) *cumulative {
	if s == nil {
		return nil
	}
	c := &cumulative{
		Solver: clone, resources: slices.Clip(s.resources), precedences: maps.Clone(s.precedences),
		hint: slices.Clone(s.hint), hintedAt: s.hintedAt,
	}
	if s.thresholds != nil {
		c.boundOrder = newBoundOrder(len(s.thresholds))
	}
	return c
}

// AddResource makes a resource hold whenever guard does. The guard must also imply that no use ends before it
// starts. It is for level 0 only.
func (s *Solver) AddResource(guard Lit, r *stp.Resource) {
	if s.cumulative == nil {
		s.propagators = append(s.propagators, resourcePropagator{})
		s.cumulative = &cumulative{Solver: s, precedences: map[stp.Edge]Lit{}}
	}
	own := newResource(r, guard)
	s.cumulative.resources = append(s.cumulative.resources, own)
	if own.hasAmounts() && s.cumulative.thresholds == nil {
		s.cumulative.boundOrder = newBoundOrder(int(s.firstBool / 2))
	}
}

// Precedence returns a literal that implies e. Its negation implies nothing. The solver must have a resource, and may
// be at any level.
func (s *Solver) Precedence(e stp.Edge) Lit {
	l, found := s.cumulative.precedences[e]
	if !found {
		l = s.NewBool()
		s.Attach(l, e)
		// An occurrence in a clause that always holds makes the Boolean irrelevant, so it is never picked for a
		// decision.
		start, id := int32(len(s.required)), s.boolOf(l.side)
		s.required = append(s.required, True)
		s.occurrences = append(s.occurrences, occurrence{start, start + 1, none})
		s.cumulative.precedences[e] = l
		s.lastOccurrence[id] = int32(len(s.occurrences) - 1)
	}
	return l
}

// setHint makes the search try the precedences of a schedule first. Nil clears the hint.
func (s *cumulative) setHint(times stp.Schedule) {
	if s != nil {
		s.hint = append(s.hint[:0], times...)
		s.hintedAt = s.conflicts
	}
}

// resolveOverloads runs once all relevant Booleans are assigned. If the earliest schedule overloads a resource, it
// decides a precedence or prepares a conflict, and reports false. Otherwise it adds the edges of a partial-order
// schedule, so that every time within the bounds is possible.
func (s *cumulative) resolveOverloads() (solved bool) {
	if s == nil {
		return true
	}
	if s.decidePlanned() || s.decideBound() {
		return false
	}
	s.times = slices.Grow(s.times[:0], int(s.firstBool/2))[:s.firstBool/2]
	s.ReadSchedule(s.times)
	s.meter.Left -= int64(len(s.times))
	for _, r := range s.resources {
		if !s.Holds(r.guard) {
			continue
		}
		if s.resolveFirstOverload(r) {
			return false
		}
	}
	s.edges = s.edges[:0]
	for _, r := range s.resources {
		if s.Holds(r.guard) {
			s.edges = r.AppendPrecedences(s.edges, s.times)
			s.meter.Left -= stepsPerUse * int64(len(r.Uses))
		}
	}
	// Decided bounds would narrow the solution for nothing: the edges are enough.
	if s.boundLevel > 0 {
		s.PopTo(s.boundLevel - 1)
		s.boundLevel = 0
	}
	// The schedule meets these edges, so they cannot fail.
	s.newLevel()
	for _, e := range s.edges {
		s.AssertEdge(e)
	}
	s.setHint(s.times)
	return true
}

// stepsPerUse is the charge, for each use, of sorting the uses and going through them.
const stepsPerUse = 12

type resourcePropagator struct{}

func (resourcePropagator) propagate(s *Solver) bool { return s.cumulative.propagateResources() }

func (s *cumulative) propagateResources() bool {
	if s.conflictPending {
		s.conflictPending = false
		return s.refute(s.explanation...)
	}
	// Two uses that wait for each other would be delayed bit by bit without end. So timetabling pauses after a
	// streak, and the search finds the cycle when it decides the precedence.
	const longestStreak = 8
	streak, before := s.streak, len(s.changes)
	s.streak = 0
	if s.Level() < s.precedenceLevel {
		s.precedenceLevel = 0
		s.planned = s.planned[:0]
	}
	if s.Level() < s.boundLevel {
		s.boundLevel = 0
	}
	if s.precedenceLevel > 0 && s.conflicts == s.hintedAt {
		return true // no conflict since the hint was set, and most searches stay so
	}
	for _, r := range s.resources {
		if streak >= longestStreak || !s.Holds(r.guard) {
			continue
		}
		if !s.timetable(r) {
			return false
		}
	}
	if len(s.changes) > before {
		s.streak = streak + 1
		return true
	}
	// The energy check is costly, and of little use below decided bounds, or while precedences are decided without conflicts.
	if s.boundLevel > 0 || s.precedenceLevel > 0 && s.energyCheckedAt == s.conflicts {
		return true
	}
	s.energyCheckedAt = s.conflicts
	return !slices.ContainsFunc(s.resources, func(r resource) bool { return s.Holds(r.guard) && !s.checkEnergy(r) })
}
