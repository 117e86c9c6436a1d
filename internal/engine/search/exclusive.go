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

// Exclusive is a set of activities that the clauses already keep from overlapping, pair by pair. Reasoning on the
// whole set also shows that, say, ten of them do not fit into a morning.
type Exclusive []Activity

// task is an activity in one direction of time. Mirrored in time, its end is its start.
type task struct {
	// It starts no earlier than from and ends no later than until.
	from, until, lasts plans.Time
	// from is the bound of the side start, less lead.
	lead  plans.Time
	start side
	guard Lit
	// counts is set if the guard held when the bounds were read.
	counts bool
}

func (t *task) startsFrom(at plans.Time) Lit { return Lit{t.start, at + t.lead} }
func (t *task) endsBy(at plans.Time) Lit     { return Lit{t.start.opposite(), t.lasts - t.lead - at} }

// sequencer does overload checking and edge finding, after Carlier and Pinson, on one no-overlap set in one
// direction of time.
type sequencer struct {
	// tasks stay sorted by from, and so need little sorting from call to call.
	tasks []task
	// idle is set if the last run, with the bounds that are in tasks, inferred nothing.
	idle bool
	// credit rises with each inference and falls with each run that makes none. At zero, the finder skips the next
	// pause calls.
	credit, pause int32
}

// sequencing holds the edge finders of a solver, and their working memory.
type sequencing struct {
	sequencers []sequencer
	present    []task
	finishes   []finish
	reasons    []Lit
}

// finish is the earliest completion time of a set of tasks, and the index of the first of them.
type finish struct {
	at    plans.Time
	first int
}

const (
	fullCredit, findCredit = 256, 16
	restingCalls           = 32
)

func (q *sequencing) addSequencers(set Exclusive) {
	forwards, backwards := make([]task, len(set)), make([]task, len(set))
	for i, a := range set {
		forwards[i] = task{lasts: a.Lasts, start: earliest(a.Start), guard: a.If}
		backwards[i] = task{lasts: a.Lasts, lead: a.Lasts, start: latest(a.Start), guard: a.If}
	}
	q.sequencers = append(q.sequencers, sequencer{tasks: forwards, credit: fullCredit}, sequencer{tasks: backwards, credit: fullCredit})
}

// sequence runs the edge finders until one infers something or finds a conflict.
func (s *Solver) sequence() bool {
	before := len(s.changes)
	for i := range s.sequencers {
		q := &s.sequencers[i]
		if q.pause > 0 && s.Level() > s.base+1 {
			q.pause--
			continue
		}
		if changed := s.read(q.tasks); !changed && q.idle {
			continue
		}
		consistent := s.findEdges(q.tasks)
		if q.idle = consistent && len(s.changes) == before; !q.idle {
			q.credit = min(fullCredit, q.credit+findCredit)
			return consistent
		}
		if q.credit = max(0, q.credit-1); q.credit == 0 {
			q.pause = restingCalls
		}
	}
	return true
}

// read updates the tasks from the bounds, keeps them sorted, and reports whether any has changed.
func (s *Solver) read(tasks []task) (changed bool) {
	s.meter.Left -= int64(len(tasks))
	for i := range tasks {
		t := &tasks[i]
		from, until := s.least[t.start]-t.lead, t.lasts-t.lead-s.least[t.start.opposite()]
		counts := s.Holds(t.guard)
		if !changed && from == t.from && until == t.until && counts == t.counts {
			continue
		}
		t.from, t.until = from, until
		t.counts = counts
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
	tasks, longest := s.present[:0], plans.Time(0)
	for i := range all {
		if t := &all[i]; t.counts && t.from > -plans.Forever/2 {
			tasks, longest = append(tasks, *t), max(longest, t.lasts)
		}
	}
	s.present = tasks
	for len(s.finishes) < len(tasks) {
		s.finishes = append(s.finishes, finish{})
	}
	s.meter.Left -= int64(len(tasks) * len(tasks) / 4)
	for limit := -plans.Forever; ; {
		next := plans.Forever / 2
		for i := range tasks {
			if until := tasks[i].until; until > limit {
				next = min(next, until)
			}
		}
		if limit = next; limit == plans.Forever/2 {
			return true
		}
		work, done := plans.Time(0), finish{at: -plans.Forever}
		for i := len(tasks) - 1; i >= 0; i-- {
			if t := &tasks[i]; t.until <= limit {
				if work += t.lasts; t.from+work > done.at {
					if done = (finish{t.from + work, i}); done.at > limit {
						return s.refute(s.crowd(i, i, limit, t.from, done.at-1)...)
					}
				}
			}
			s.finishes[i] = done
		}
		if done.at+longest > limit && !s.putLast(limit, work) {
			return false
		}
	}
}

// putLast delays the tasks that do not fit in with those that must end by limit, whose durations add up to work.
func (s *Solver) putLast(limit, work plans.Time) bool {
	// begun is the latest completion among the sets of tasks that start before the current one.
	begun := finish{at: -plans.Forever}
	for i := range s.present {
		t := &s.present[i]
		if t.until <= limit {
			if t.from+work > begun.at {
				begun = finish{t.from + work, i}
			}
			work -= t.lasts
			continue
		}
		blocking, after := finish{t.from + work, i}, s.finishes[i]
		if begun.at+t.lasts > limit && (begun.at > after.at || blocking.at+t.lasts <= limit) {
			if blocking = begun; begun.at > after.at {
				after = begun
			}
		}
		if blocking.at+t.lasts <= limit || s.Holds(t.startsFrom(max(after.at, t.from))) {
			continue
		}
		from := s.present[blocking.first].from
		s.reasons = append(s.crowd(blocking.first, after.first, limit, from, blocking.at+t.lasts-1), t.startsFrom(from), t.guard)
		if !s.deduce(t.startsFrom(after.at), s.reasons...) {
			return false
		}
	}
	return true
}

// crowd returns the literals that put the tasks that end by limit, from index first on, between from and until.
// Those from index second on are bounded by that task's earliest start instead.
func (s *Solver) crowd(first, second int, limit, from, until plans.Time) []Lit {
	s.reasons = s.reasons[:0]
	for i := first; i < len(s.present); i++ {
		t := &s.present[i]
		if i == second {
			from = t.from
		}
		if t.until <= limit {
			if s.reasons = append(s.reasons, t.startsFrom(from), t.endsBy(until)); t.guard != True {
				s.reasons = append(s.reasons, t.guard)
			}
		}
	}
	return s.reasons
}
