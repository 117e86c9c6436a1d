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

// sharing is what the solver knows of resources. Three things work together:
// a timetable and a count of the work narrow the bounds or refute them, the queue
// orders uses while the earliest schedule has an overload, and at a solution the
// uses are chained into lanes.
type sharing struct {
	*Solver
	resources []resource
	// orders has a switch for each order of two uses that has been asked for. Few
	// of all the pairs ever are.
	orders map[stp.Edge]Lit
	// guide is a schedule whose orders the queue tries first, or empty. guidedAt is
	// the count of conflicts when it was set.
	guide    stp.Schedule
	guidedAt int64
	// queuedAt is the level of the first order guessed on the way to here, or zero.
	queuedAt int
	// agenda lists the orders that the queue means to guess next.
	agenda []wait
	// streak counts the rounds in a row in which a timetable has had news.
	streak int
	// weighedAt is the count of conflicts when the work was last weighed.
	weighedAt int64
	// jammed is set if the queue has left a conflict in because.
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

// AddResource makes a resource hold whenever guard does. The guard must see to
// it that no use ends before it starts. It is for level 0 only.
func (s *Solver) AddResource(guard Lit, r *stp.Resource) {
	if s.sharing == nil {
		s.propagators, s.sharing = append(s.propagators, resourceChecks{}), &sharing{Solver: s, orders: map[stp.Edge]Lit{}}
	}
	s.sharing.resources = append(s.sharing.resources, resource{r, guard})
}

// Order returns a literal that makes an edge hold, and says nothing when it fails.
// The solver must have a resource, and may be at any level.
func (s *Solver) Order(e stp.Edge) Lit {
	l, found := s.sharing.orders[e]
	if !found {
		l = s.NewSwitch()
		s.Attach(l, e)
		// A clause that always holds keeps the switch from being guessed for its own sake.
		start, id := int32(len(s.required)), s.switchOf(l.side)
		s.required, s.uses = append(s.required, True), append(s.uses, use{start, start + 1, none})
		s.sharing.orders[e], s.lastUse[id] = l, int32(len(s.uses)-1)
	}
	return l
}

// guideBy makes the queue try the orders of a schedule first. Nil leaves it to itself.
func (s *sharing) guideBy(times stp.Schedule) {
	if s != nil {
		s.guide, s.guidedAt = append(s.guide[:0], times...), s.conflicts
	}
}

// shareOut ends a search whose switches are all set. If the earliest schedule
// overloads a resource, it guesses an order or learns that there is none, and
// reports false. Otherwise it makes every time within the bounds possible.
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
	// The earliest schedule meets the lanes, so they lower only upper bounds.
	s.open()
	for _, e := range s.edges {
		s.AssertEdge(e)
	}
	s.guideBy(s.times)
	return true
}

// stepsPerUse pays for sorting the uses and going through them.
const stepsPerUse = 12

// resourceChecks is the propagator of all a solver's resources.
type resourceChecks struct{}

func (resourceChecks) propagate(s *Solver) bool { return s.sharing.check() }

// check draws what follows from the resources whose guards hold.
func (s *sharing) check() bool {
	if s.jammed {
		s.jammed = false
		return s.refute(s.because...)
	}
	// A use that waits for another whose end waits for it in turn would be put off
	// without end. The search finds such a cycle once it guesses the order.
	const longestStreak = 8
	streak, before := s.streak, len(s.changes)
	s.streak = 0
	if s.Level() < s.queuedAt {
		s.queuedAt, s.agenda = 0, s.agenda[:0]
	}
	if s.queuedAt > 0 && s.conflicts == s.guidedAt {
		return true // most searches need no help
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
	// Weighing is dear, and of little use while the queue gets on without conflicts.
	if s.queuedAt > 0 && s.weighedAt == s.conflicts {
		return true
	}
	s.weighedAt = s.conflicts
	return !slices.ContainsFunc(s.resources, func(r resource) bool { return s.Holds(r.guard) && !s.weigh(r) })
}
