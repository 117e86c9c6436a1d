package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Activity starts at an event and has a fixed, positive duration.
type Activity struct {
	Start stp.Node
	Lasts plans.Time
	// If is the condition under which the activity is present. It is True for one that always is.
	If Lit
}

// NoOverlap is a set of activities that the clauses already keep from overlapping, pair by pair. Reasoning on the
// whole set also shows that, say, ten of them do not fit into a morning.
type NoOverlap []Activity

// task is an activity in one direction of time. Mirrored in time, its end is its start.
type task struct {
	// It starts no earlier than from and ends no later than until.
	from, until, lasts plans.Time
	// from is the bound of the side start, less offset.
	offset plans.Time
	start  side
	guard  Lit
	// present is set if the guard held when the bounds were read.
	present bool
}

func (t *task) startsFrom(at plans.Time) Lit { return Lit{t.start, at + t.offset} }
func (t *task) endsBy(at plans.Time) Lit     { return Lit{t.start.opposite(), t.lasts - t.offset - at} }

// edgeFinder does overload checking and edge finding, after Carlier and Pinson, on one no-overlap set in one
// direction of time.
type edgeFinder struct {
	// tasks stay sorted by from, and so need little sorting from call to call.
	tasks []task
	// idle is set if the last run, with the bounds that are in tasks, inferred nothing.
	idle bool
	// credit rises with each inference and falls with each run that makes none. At zero, the finder skips the next
	// pause calls.
	credit, pause int32
}

// edgeFinding holds the edge finders of a solver, and their working memory.
type edgeFinding struct {
	edgeFinders  []edgeFinder
	presentTasks []task
	completions  []completion
	reasons      []Lit
}

// completion is the earliest completion time of a set of tasks, and the index of the first of them.
type completion struct {
	at    plans.Time
	first int
}

const (
	fullCredit, inferenceCredit = 256, 16
	skippedCalls                = 32
)

func (q *edgeFinding) addEdgeFinders(set NoOverlap) {
	forwards, backwards := make([]task, len(set)), make([]task, len(set))
	for i, a := range set {
		forwards[i] = task{lasts: a.Lasts, start: earliest(a.Start), guard: a.If}
		backwards[i] = task{lasts: a.Lasts, offset: a.Lasts, start: latest(a.Start), guard: a.If}
	}
	q.edgeFinders = append(q.edgeFinders, edgeFinder{tasks: forwards, credit: fullCredit}, edgeFinder{tasks: backwards, credit: fullCredit})
}

// runEdgeFinders stops at the first that infers something or finds a conflict.
func (s *Solver) runEdgeFinders() bool {
	before := len(s.changes)
	for i := range s.edgeFinders {
		q := &s.edgeFinders[i]
		if q.pause > 0 && s.Level() > s.base+1 {
			q.pause--
			continue
		}
		changed := s.refreshTasks(q.tasks)
		if !changed && q.idle {
			continue
		}
		consistent := s.findEdges(q.tasks)
		q.idle = consistent && len(s.changes) == before
		if !q.idle {
			q.credit = min(fullCredit, q.credit+inferenceCredit)
			return consistent
		}
		q.credit = max(0, q.credit-1)
		if q.credit == 0 {
			q.pause = skippedCalls
		}
	}
	return true
}

// refreshTasks updates the tasks from the bounds, keeps them sorted, and reports whether any has changed.
func (s *Solver) refreshTasks(tasks []task) (changed bool) {
	s.meter.Left -= int64(len(tasks))
	for i := range tasks {
		t := &tasks[i]
		from, until := s.least[t.start]-t.offset, t.lasts-t.offset-s.least[t.start.opposite()]
		present := s.Holds(t.guard)
		if !changed && from == t.from && until == t.until && present == t.present {
			continue
		}
		t.from, t.until = from, until
		t.present = present
		changed = true
		for k := i; k > 0 && tasks[k-1].from > from; k-- {
			tasks[k-1], tasks[k] = tasks[k], tasks[k-1]
		}
	}
	return changed
}

// findEdges takes each task's latest end in turn as a limit. The tasks that must end by the limit have to fit
// before it. Any other task that does not fit in with them must come after them all.
func (s *Solver) findEdges(all []task) bool {
	tasks, longest := s.presentTasks[:0], plans.Time(0)
	for i := range all {
		if t := &all[i]; t.present && t.from > -plans.Forever/2 {
			tasks = append(tasks, *t)
			longest = max(longest, t.lasts)
		}
	}
	s.presentTasks = tasks
	for len(s.completions) < len(tasks) {
		s.completions = append(s.completions, completion{})
	}
	s.meter.Left -= int64(len(tasks) * len(tasks) / 4)
	for limit := -plans.Forever; ; {
		next := plans.Forever / 2
		for i := range tasks {
			if until := tasks[i].until; until > limit {
				next = min(next, until)
			}
		}
		limit = next
		if limit == plans.Forever/2 {
			return true
		}
		work, done := plans.Time(0), completion{at: -plans.Forever}
		for i := len(tasks) - 1; i >= 0; i-- {
			if t := &tasks[i]; t.until <= limit {
				work += t.lasts
				if t.from+work > done.at {
					done = completion{t.from + work, i}
					if done.at > limit {
						return s.refute(s.explainTasks(i, i, limit, t.from, done.at-1)...)
					}
				}
			}
			s.completions[i] = done
		}
		if done.at+longest <= limit {
			continue
		}
		if !s.delayTasks(limit, work) {
			return false
		}
	}
}

// delayTasks puts after the tasks that must end by limit each other task that does not fit in with them. work is
// the sum of their durations.
func (s *Solver) delayTasks(limit, work plans.Time) bool {
	// begun is the latest completion among the sets of tasks that start before the current one.
	begun := completion{at: -plans.Forever}
	for i := range s.presentTasks {
		t := &s.presentTasks[i]
		if t.until <= limit {
			if t.from+work > begun.at {
				begun = completion{t.from + work, i}
			}
			work -= t.lasts
			continue
		}
		blocking, after := completion{t.from + work, i}, s.completions[i]
		if begun.at+t.lasts > limit && (begun.at > after.at || blocking.at+t.lasts <= limit) {
			blocking = begun
			if begun.at > after.at {
				after = begun
			}
		}
		if blocking.at+t.lasts <= limit || s.Holds(t.startsFrom(max(after.at, t.from))) {
			continue
		}
		from := s.presentTasks[blocking.first].from
		s.reasons = append(s.explainTasks(blocking.first, after.first, limit, from, blocking.at+t.lasts-1), t.startsFrom(from), t.guard)
		if !s.deduce(t.startsFrom(after.at), s.reasons...) {
			return false
		}
	}
	return true
}

// explainTasks returns the literals that put the tasks that end by limit, from index first on, between from and until.
// Those from index second on are bounded by that task's earliest start instead.
func (s *Solver) explainTasks(first, second int, limit, from, until plans.Time) []Lit {
	s.reasons = s.reasons[:0]
	for i := first; i < len(s.presentTasks); i++ {
		t := &s.presentTasks[i]
		if i == second {
			from = t.from
		}
		if t.until <= limit {
			s.reasons = append(s.reasons, t.startsFrom(from), t.endsBy(until))
			if t.guard != True {
				s.reasons = append(s.reasons, t.guard)
			}
		}
	}
	return s.reasons
}
