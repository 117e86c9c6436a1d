package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// pathFinder is the working memory of Gap.
type pathFinder struct {
	slack []plans.Time
	queue stp.Queue
}

// Gap returns the range of to - from under the active edges. At a solution every value in it is possible.
func (s *Solver) Gap(from, to stp.Node) plans.Interval {
	return plans.Interval{Min: s.leastGap(from, to), Max: -s.leastGap(to, from)}
}

// leastGap returns the minimum of to - from. It finds how far from can be delayed before it delays to, which is a
// shortest path over the arcs' slack in the earliest schedule.
func (s *Solver) leastGap(from, to stp.Node) plans.Time {
	p := &s.paths
	p.slack, p.queue = p.slack[:0], p.queue[:0]
	for range s.switches / 2 {
		p.slack = append(p.slack, plans.Forever)
	}
	delay := plans.Forever
	if s.Latest(from) < plans.Forever {
		delay = s.Latest(from) - s.Earliest(from)
	}
	p.slack[from] = 0
	p.queue.Push(from, 0)
	for len(p.queue) > 0 {
		n, slack := p.queue.Pop()
		if n == to || slack >= delay {
			delay = min(delay, slack)
			break
		}
		if slack > p.slack[n] {
			continue
		}
		for i := s.vertices[earliest(n)].lastArc; i != none; i = s.arcs[i].next {
			s.meter.Left--
			a := &s.arcs[i]
			next := nodeOf(a.to)
			if through := slack + s.least[a.to] - s.least[a.from] - a.gap; through < p.slack[next] {
				p.slack[next] = through
				p.queue.Push(next, through)
			}
		}
	}
	if delay == plans.Forever {
		return -plans.Forever
	}
	return s.Earliest(to) - s.Earliest(from) - delay
}
