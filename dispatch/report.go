package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// Report says that an observed event took place. It may come late or twice, and
// one with another time corrects the one before.
type Report struct {
	Event plans.EventName `json:"event"`
	At    plans.Time      `json:"at_ms"`
	// Correction insists on a time that was reported and corrected before.
	// Without it such a report counts as a delayed repeat.
	Correction bool `json:"correction,omitempty"`
	// Outcome and Note say how a stop ended, and go with its done.
	Outcome plans.Outcome `json:"outcome,omitempty"`
	Note    string        `json:"note,omitempty"`
	// Expected says that the event has not taken place, and that its truck now
	// expects it at At. It goes with the arrive or done that the truck owes.
	Expected bool `json:"expected,omitempty"`
}

// locate finds an event, or says which one may have been meant.
func locate(f *form.Form, event plans.EventName) (dtp.Address, error) {
	at, found := f.Locate(event)
	if !found {
		_, err := f.Plan().Find(event)
		return at, err
	}
	return at, nil
}

// check refuses a report that cannot be true. One that breaks the plan can be.
func (m *Machine) check(f *form.Form, now plans.Time, r Report) error {
	at, err := locate(f, r.Event)
	switch {
	case err != nil:
		return err
	case !f.Parts()[at.Part].Problem.Events[at.Node].Observed:
		return fmt.Errorf("%w: the dispatcher fires %q", ErrNotObserved, r.Event)
	case r.At < 0:
		return fmt.Errorf("%w: %q is dated %v before the start", ErrBadTime, r.Event, -r.At)
	case r.At > now+m.options.ClockSkew:
		return fmt.Errorf("%w: %q is dated %v, but it is only %v and clocks may differ by %v",
			ErrBadTime, r.Event, r.At, now, m.options.ClockSkew)
	case m.done && !m.repeats(r):
		return ErrFinished
	}
	return nil
}

func (m *Machine) repeats(r Report) bool {
	at, found := m.form.Locate(r.Event)
	if !found {
		return false
	}
	p := m.parts[at.Part]
	if c := p.convoy; c != nil {
		spot := c.board.Spot(at.Node)
		if spot.Truck != itinerary.NoTruck && spot.Step == plans.StepArrive && !r.Correction {
			if log := c.board.Log(int(spot.Truck), int(spot.Stop)); log.Echoes(r.At) {
				return true
			}
		}
		// Once the run is over, the report of what it took for granted changes nothing.
		if c.board.Implied[at.Node] {
			return m.done
		}
	}
	return p.at.Facts.Known(at.Node) && (p.at.Facts[at.Node] == r.At || m.corrected[r])
}

func (m *Machine) takeIn(r Report) {
	if m.repeats(r) {
		return
	}
	at, _ := m.form.Locate(r.Event)
	record := m.eventRecord(TypeReport, m.parts[at.Part], at.Node, r.At)
	if old := m.learn(at, r.At, false); old != stp.Pending {
		record.Corrects = new(old)
	}
	m.emit(record)
}

// learn makes a fact of an event, wakes its part, and returns the time that it replaces.
func (m *Machine) learn(at dtp.Address, t plans.Time, implied bool) (old plans.Time) {
	p := m.parts[at.Part]
	old, p.at.Facts[at.Node] = p.at.Facts[at.Node], t
	if p.frontier != nil {
		p.frontier.note(at.Node)
	}
	wasImplied := p.convoy != nil && p.convoy.board.Implied[at.Node]
	if p.convoy != nil {
		p.convoy.note(at.Node, implied)
	}
	since := reported
	if old == stp.Pending {
		m.pending--
	} else if !wasImplied {
		if m.corrected == nil {
			m.corrected = map[Report]bool{}
		}
		m.corrected[Report{Event: p.source.Problem.Events[at.Node].Name, At: old}] = true
	}
	if old != stp.Pending || t != m.now || p.wake < m.now {
		since = upset
	}
	p.since, p.wake, p.snapshot = max(p.since, since), max(m.now, 0), nil
	m.agenda.moved(p)
	return old
}

func (m *Machine) eventRecord(kind RecordType, p *part, n stp.Node, at plans.Time) Record {
	event := &m.form.Plan().Events[p.source.Problem.Events[n].Index]
	return Record{Type: kind, Event: event.Name, At: at, Agent: event.Agent, Data: event.Data}
}
