package search

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// phase is the value that a decision tries first for a Boolean. phaseTrue and phaseFalse are the offsets of its two
// sides.
type phase uint8

const (
	phaseTrue phase = iota
	phaseFalse
	noPhase
)

// Prefer makes the search try the Boolean literal l before its negation.
func (s *Solver) Prefer(l Lit) {
	if l.side >= s.firstBool {
		s.order.phases[s.boolOf(l.side)] = phase(l.side & 1)
	}
}

// PreferSchedule makes the search try first the values that agree with a schedule. If that is a solution, the
// search finds it or an earlier one without a conflict.
func (s *Solver) PreferSchedule(times stp.Schedule) {
	s.cumulative.setHint(times)
	suits := func(x side) bool {
		for i := s.firstGuarded[x-s.firstBool]; i != none; i = s.guarded[i].next {
			if times.Shortfall(s.guarded[i].Edge) > 0 {
				return false
			}
		}
		return true
	}
	for id := range s.order.phases {
		if x := s.trueSide(boolID(id)); s.firstGuarded[x-s.firstBool] != none {
			s.order.phases[id] = phaseFalse
			if suits(x) {
				s.order.phases[id] = phaseTrue
			}
		}
	}
}

// PreferSlack drops all preferences, so that the search tries first the values that leave most slack.
func (s *Solver) PreferSlack() {
	s.cumulative.setHint(nil)
	for id := range s.order.phases {
		s.order.phases[id] = noPhase
	}
}

// Goal is two literals that a search meets if that is easy.
type Goal [2]Lit

// SetGoals makes the next search begin by deciding the goals that propagation allows. It gives up the rest at its
// first conflict. They change which solution it finds, but not its verdict.
func (s *Solver) SetGoals(goals []Goal) { s.goals = goals }

// nextGoal returns the literal to decide next, or false if no goal is left.
func (s *Solver) nextGoal() (Lit, bool) {
	for ; len(s.goals) > 0; s.goals = s.goals[1:] {
		goal := s.goals[0]
		if s.Fails(goal[0]) || s.Fails(goal[1]) {
			continue
		}
		for _, l := range goal {
			if !s.Holds(l) {
				return l, true
			}
		}
	}
	return Lit{}, false
}

// savePhases makes the values assigned above the base level the preferred ones.
func (s *Solver) savePhases() {
	for _, c := range s.changes[s.levelStarts[s.base].changes:] {
		s.Prefer(c.side.lit())
	}
}

// nextDecision returns the literal to decide next, or false if every relevant Boolean is assigned.
func (s *Solver) nextDecision() (Lit, bool) {
	// The matrix may defer the bounds, and a goal needs them.
	if len(s.goals) > 0 && s.matrix == nil {
		if l, found := s.nextGoal(); found {
			return l, true
		}
	}
	for len(s.order.heap) > 0 {
		id := s.order.pop()
		x := s.trueSide(id)
		s.meter.Left -= 4
		if s.assigned(x) {
			continue
		}
		if !s.relevant(id) {
			s.skipped = append(s.skipped, id)
			continue
		}
		if !s.Favours(x.lit()) {
			x = x.opposite()
		}
		return x.lit(), true
	}
	return Lit{}, false
}

// Favours reports whether the search would try the Boolean literal l before its negation.
func (s *Solver) Favours(l Lit) bool {
	x := l.side &^ 1
	p := s.order.phases[s.boolOf(x)]
	return (p == phaseTrue || p == noPhase && s.easier(x, x.opposite())) == (l.side == x)
}

// easier reports whether the edges of one side leave more slack than those of another. If that is a tie, or either
// delays no event, the smaller delay wins.
func (s *Solver) easier(x, than side) bool {
	slack, delay := s.slackAndDelay(x)
	otherSlack, otherDelay := s.slackAndDelay(than)
	if delay == 0 || otherDelay == 0 || slack == otherSlack {
		return delay <= otherDelay
	}
	return slack > otherSlack
}

// slackAndDelay returns the least slack among the edges that x guards, and the most that one of them would delay an
// event.
func (s *Solver) slackAndDelay(x side) (slack, delay plans.Time) {
	slack = plans.Forever / 2
	for i := s.firstGuarded[x-s.firstBool]; i != none; i = s.guarded[i].next {
		e := s.guarded[i].Edge
		arrival := s.Earliest(e.From) + e.Gap
		slack = min(slack, s.Latest(e.To)-arrival)
		delay = max(delay, arrival-s.Earliest(e.To))
	}
	return slack, delay
}

// boolID numbers the Booleans from 0.
type boolID int32

func (s *Solver) boolOf(x side) boolID    { return boolID((x - s.firstBool) / 2) }
func (s *Solver) trueSide(id boolID) side { return s.firstBool + 2*side(id) }

// varOrder ranks the Booleans by their part in recent conflicts (VSIDS).
type varOrder struct {
	activity  []float64
	increment float64
	// heap has every unassigned Boolean, and some that are assigned.
	heap []boolID
	// place is each Boolean's index in heap, or none.
	place []int32
	// phases is the saved phase of each Boolean.
	phases []phase
}

func (o *varOrder) grow(bools int) {
	o.activity, o.heap = slices.Grow(o.activity, bools), slices.Grow(o.heap, bools)
	o.place, o.phases = slices.Grow(o.place, bools), slices.Grow(o.phases, bools)
}

func (o *varOrder) add() {
	o.activity = append(o.activity, 0)
	o.place = append(o.place, none)
	o.phases = append(o.phases, noPhase)
	o.reinsert(boolID(len(o.place) - 1))
}

// reinsert makes a Boolean available for decisions again.
func (o *varOrder) reinsert(id boolID) {
	if o.place[id] == none {
		o.heap = append(o.heap, id)
		o.siftUp(id, len(o.heap)-1)
	}
}

func (o *varOrder) bump(id boolID) {
	o.activity[id] += o.increment
	if o.place[id] != none {
		o.siftUp(id, int(o.place[id]))
	}
}

// decay makes past conflicts count for less, by making later ones count for more.
func (o *varOrder) decay() {
	const factor, limit = 0.95, 1e100
	o.increment /= factor
	if o.increment > limit {
		for id := range o.activity {
			o.activity[id] /= limit
		}
		o.increment /= limit
	}
}

func (o *varOrder) put(id boolID, at int) {
	o.heap[at] = id
	o.place[id] = int32(at)
}

func (o *varOrder) siftUp(id boolID, at int) {
	for at > 0 && o.activity[id] > o.activity[o.heap[(at-1)/2]] {
		o.put(o.heap[(at-1)/2], at)
		at = (at - 1) / 2
	}
	o.put(id, at)
}

// pop takes the most active Boolean out of the heap.
func (o *varOrder) pop() boolID {
	top, last := o.heap[0], o.heap[len(o.heap)-1]
	o.heap = o.heap[:len(o.heap)-1]
	if len(o.heap) > 0 {
		at := 0
		for child := 1; child < len(o.heap); child = 2*at + 1 {
			if child+1 < len(o.heap) && o.activity[o.heap[child+1]] > o.activity[o.heap[child]] {
				child++
			}
			if o.activity[o.heap[child]] <= o.activity[last] {
				break
			}
			o.put(o.heap[child], at)
			at = child
		}
		o.put(last, at)
	}
	o.place[top] = none
	return top
}
