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
}

// sharing handles the solver's resources, in three ways:
//   - Timetabling and an energy check narrow the bounds, or refute them.
//   - While the earliest schedule has an overload, the search decides precedences between uses.
//   - At a solution the uses are chained into a partial-order schedule.
type sharing struct {
	*Solver
	resources []resource
	// orders has the literal of each precedence that has been needed so far. Few of all the pairs ever are.
	orders map[stp.Edge]Lit
	// guide is a schedule whose precedences are tried first, or empty. guidedAt is the count of conflicts when it
	// was set.
	guide    stp.Schedule
	guidedAt int64
	// queuedAt is the level of the first precedence decided on the current branch, or zero.
	queuedAt int
	// agenda stacks the precedences to decide next.
	agenda []wait
	// streak counts the consecutive calls in which timetabling has changed a bound.
	streak int
	// weighedAt is the count of conflicts at the last energy check.
	weighedAt int64
	// jammed is set if the next propagation must report explanation as a conflict.
	jammed bool

	// The rest is working memory.
	times               stp.Schedule
	turns, ready, crowd []stp.Turn
	urgency, instants   []plans.Time
	movable             []int
	holders             stp.Holders
	loads               []load
	because             []Lit
	edges               []stp.Edge
}

func (s *sharing) cloneFor(clone *Solver) *sharing {
	if s == nil {
		return nil
	}
	return &sharing{Solver: clone, resources: slices.Clip(s.resources), orders: maps.Clone(s.orders), guide: slices.Clone(s.guide), guidedAt: s.guidedAt}
}

// AddResource makes a resource hold whenever guard does. The guard must also imply that no use ends before it
// starts. It is for level 0 only.
func (s *Solver) AddResource(guard Lit, r *stp.Resource) {
	if s.sharing == nil {
		s.propagators, s.sharing = append(s.propagators, resourceChecks{}), &sharing{Solver: s, orders: map[stp.Edge]Lit{}}
	}
	s.sharing.resources = append(s.sharing.resources, resource{r, guard})
}

// Order returns a literal that implies e. Its negation implies nothing. The solver must have a resource, and may be
// at any level.
func (s *Solver) Order(e stp.Edge) Lit {
	l, found := s.sharing.orders[e]
	if !found {
		l = s.NewSwitch()
		s.Attach(l, e)
		// An occurrence in a clause that always holds makes the Boolean irrelevant, so it is never picked for a
		// decision.
		start, id := int32(len(s.required)), s.switchOf(l.side)
		s.required, s.uses = append(s.required, True), append(s.uses, use{start, start + 1, none})
		s.sharing.orders[e], s.lastUse[id] = l, int32(len(s.uses)-1)
	}
	return l
}

// guideBy makes the search try the precedences of a schedule first. Nil clears the hint.
func (s *sharing) guideBy(times stp.Schedule) {
	if s != nil {
		s.guide, s.guidedAt = append(s.guide[:0], times...), s.conflicts
	}
}

// shareOut runs once all relevant Booleans are assigned. If the earliest schedule overloads a resource, it decides
// a precedence or prepares a conflict, and reports false. Otherwise it adds the edges of a partial-order schedule,
// so that every time within the bounds is possible.
func (s *sharing) shareOut() (solved bool) {
	if s == nil {
		return true
	}
	if s.proceed() {
		return false
	}
	s.times = slices.Grow(s.times[:0], int(s.switches/2))[:s.switches/2]
	s.ReadSchedule(s.times)
	s.meter.Left -= int64(len(s.times))
	for _, r := range s.resources {
		if s.Holds(r.guard) && s.queue(r) {
			return false
		}
	}
	s.edges = s.edges[:0]
	for _, r := range s.resources {
		if s.Holds(r.guard) {
			s.edges = r.AppendLanes(s.edges, s.times)
			s.meter.Left -= stepsPerUse * int64(len(r.Uses))
		}
	}
	// The earliest schedule meets these edges, so they change only upper bounds.
	s.open()
	for _, e := range s.edges {
		s.AssertEdge(e)
	}
	s.guideBy(s.times)
	return true
}

// stepsPerUse is the charge, for each use, of sorting the uses and going through them.
const stepsPerUse = 12

// resourceChecks is the propagator of all a solver's resources.
type resourceChecks struct{}

func (resourceChecks) propagate(s *Solver) bool { return s.sharing.check() }

// check propagates the resources whose guards hold.
func (s *sharing) check() bool {
	if s.jammed {
		s.jammed = false
		return s.refute(s.because...)
	}
	// Two uses that wait for each other would be delayed bit by bit without end. So timetabling pauses after a
	// streak, and the search finds the cycle when it decides the precedence.
	const longestStreak = 8
	streak, before := s.streak, len(s.changes)
	s.streak = 0
	if s.Level() < s.queuedAt {
		s.queuedAt, s.agenda = 0, s.agenda[:0]
	}
	if s.queuedAt > 0 && s.conflicts == s.guidedAt {
		return true // no conflict since the hint was set, and most searches stay so
	}
	for _, r := range s.resources {
		if streak < longestStreak && s.Holds(r.guard) && !s.timetable(r) {
			return false
		}
	}
	if len(s.changes) > before {
		s.streak = streak + 1
		return true
	}
	// The energy check is costly, and of little use while precedences are decided without conflicts.
	if s.queuedAt > 0 && s.weighedAt == s.conflicts {
		return true
	}
	s.weighedAt = s.conflicts
	return !slices.ContainsFunc(s.resources, func(r resource) bool { return s.Holds(r.guard) && !s.weigh(r) })
}
