package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// threshold is a time that splits an event's range in two, with the part that this split has had in recent conflicts.
type threshold struct {
	at       plans.Time
	activity float64
	// later is set if the event was at or after it in the last such conflict.
	later bool
}

// boundOrder ranks bounds of events as varOrder ranks Booleans. With amounts, an overload has many precedences that
// would resolve it, and what the search learns is mostly about times. So it does better to decide on times.
type boundOrder struct {
	// thresholds has a short list for each event. It is nil unless a resource has amounts.
	thresholds [][]threshold
	increment  float64
	// decayedAt is the count of conflicts at which increment last grew.
	decayedAt int64
	// boundLevel is the level of the first bound decided on the current branch, or zero.
	boundLevel int
}

func newBoundOrder(nodes int) boundOrder {
	return boundOrder{thresholds: make([][]threshold, nodes), increment: 1}
}

// mostThresholds limits those of one event.
const mostThresholds = 48

// bumpBound notes that a bound has a part in a conflict.
func (s *cumulative) bumpBound(l Lit) {
	if s == nil || s.thresholds == nil {
		return
	}
	s.decayBounds()
	later := l.side&1 == 0
	if !later {
		l = l.Not()
	}
	list, weakest := s.thresholds[nodeOf(l.side)], 0
	s.meter.Left -= int64(len(list) / 2)
	for i := range list {
		if list[i].at == l.least {
			list[i].activity += s.increment
			list[i].later = later
			return
		}
		if list[i].activity < list[weakest].activity {
			weakest = i
		}
	}
	fresh := threshold{l.least, s.increment, later}
	if len(list) < mostThresholds {
		s.thresholds[nodeOf(l.side)] = append(list, fresh)
	} else {
		list[weakest] = fresh
	}
}

// decayBounds makes past conflicts count for less, once for each new conflict.
func (s *cumulative) decayBounds() {
	const factor, limit = 0.93, 1e100
	if s.decayedAt == s.conflicts {
		return
	}
	s.decayedAt = s.conflicts
	s.increment /= factor
	if s.increment < limit {
		return
	}
	s.increment /= limit
	for _, list := range s.thresholds {
		for i := range list {
			list[i].activity /= limit
		}
	}
}

// decideBound decides the most active threshold that is open, and reports whether it did.
//
// The first conflicts after a hint are left to precedences, which follow it. So is a share of the later ones: they
// find at once a cycle that bounds would refute bit by bit.
func (s *cumulative) decideBound() bool {
	const turn, round = 64, 2048
	since := s.conflicts - s.hintedAt
	if s.thresholds == nil || since < hintedConflicts || since%round >= round-turn {
		return false
	}
	var best threshold
	var node stp.Node
	for n, list := range s.thresholds {
		from, to := s.Earliest(stp.Node(n)), s.Latest(stp.Node(n))
		if from == to || to == plans.Forever {
			continue
		}
		s.meter.Left -= int64(1 + len(list)/2)
		for i := range list {
			if t := &list[i]; t.activity > best.activity && from < t.at && t.at <= to {
				best, node = *t, stp.Node(n)
			}
		}
	}
	if best.activity == 0 {
		return false
	}
	l := AtLeast(node, best.at)
	if !best.later {
		l = l.Not()
	}
	s.newLevel()
	if s.boundLevel == 0 {
		s.boundLevel = s.Level()
	}
	s.infer(l, reason{})
	return true
}
