package plans

import (
	"errors"
	"fmt"
	"iter"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// ErrUnknownEvent is wrapped by every error about an event that the plan lacks.
var ErrUnknownEvent = errors.New("unknown event")

// Find returns an event's place in [Plan.Events], where [Start] is not. If
// there is no such event, the error suggests the nearest name.
func (p *Plan) Find(name EventName) (int, error) {
	if i := p.eventIndex(name); i >= 0 {
		return i, nil
	}
	if name == Start {
		return -1, fmt.Errorf("%w: %q is always at time zero", ErrUnknownEvent, Start)
	}
	return -1, p.unknownEvent(name)
}

func (p *Plan) eventIndex(name EventName) int {
	for i := range p.Events {
		if p.Events[i].Name == name {
			return i
		}
	}
	return -1
}

func (p *Plan) unknownEvent(name EventName) error {
	names := func(yield func(EventName) bool) {
		for _, e := range p.Events {
			if !yield(e.Name) {
				return
			}
		}
		yield(Start)
	}
	return unknownEvent(name, names)
}

func unknownEvent(name EventName, names iter.Seq[EventName]) error {
	return fmt.Errorf("%w %.*q%s", ErrUnknownEvent, MaxNameBytes, name, nearmiss.Hint(name, names))
}
