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

// firstCauses returns, by node, the event at which its chain of after ranges
// begins, or nil if no chain has more than one.
func (p *Problem) firstCauses() []stp.Node {
	if !slices.ContainsFunc(p.Events, func(e Event) bool { return p.Events[e.Trigger].Trigger != stp.Origin }) {
		return nil
	}
	causes := make([]stp.Node, len(p.Events))
	var trace func(stp.Node) stp.Node
	trace = func(n stp.Node) stp.Node {
		if trigger := p.Events[n].Trigger; trigger == stp.Origin {
			causes[n] = n
		} else if causes[n] == stp.Origin {
			causes[n] = trace(trigger)
		}
		return causes[n]
	}
	for n := range causes {
		trace(stp.Node(n))
	}
	return causes
}
