package dtp

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// SetsOff reports whether a chain of after ranges leads from n to the other event.
func (s *Space) SetsOff(n, other stp.Node) bool {
	events := s.Problem.Events
	if s.firstCauses != nil && events[n].Trigger == stp.Origin {
		return s.firstCauses[other] == n
	}
	for other != stp.Origin && other != n {
		other = events[other].Trigger
	}
	return other == n
}

// firstCauses returns, by node, the event at which its chain of after ranges begins. It returns nil if no chain is
// longer than one range.
func (p *Problem) firstCauses() []stp.Node {
	if !slices.ContainsFunc(p.Events, func(e Event) bool { return p.Events[e.Trigger].Trigger != stp.Origin }) {
		return nil
	}
	roots := make([]stp.Node, len(p.Events))
	var findRoot func(stp.Node) stp.Node
	findRoot = func(n stp.Node) stp.Node {
		if trigger := p.Events[n].Trigger; trigger == stp.Origin {
			roots[n] = n
		} else if roots[n] == stp.Origin {
			roots[n] = findRoot(trigger)
		}
		return roots[n]
	}
	for n := range roots {
		findRoot(stp.Node(n))
	}
	return roots
}
