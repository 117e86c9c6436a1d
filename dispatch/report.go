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
		if _, err := f.Plan().Find(event); err != nil || event == plans.Start {
			return at, err
		}
		return at, fmt.Errorf("%q cannot take place, as no truck has its stop", event)
	}
	return at, nil
}

// check refuses a report that cannot be true. One that breaks the plan can be.
func (m *Machine) check(f *form.Form, now plans.Time, r Report) error {
	at, err := locate(f, r.Event)
	switch {
	case m.ledger.outdates(r):
		return nil
	case err != nil:
		return err
	case !f.Parts()[at.Part].Problem.Events[at.Node].Observed:
		return fmt.Errorf("%w: the dispatcher fires %q", ErrNotObserved, r.Event)
	case r.At < 0:
		return fmt.Errorf("%w: %q is dated %v before the start", ErrBadTime, r.Event, -r.At)
	case r.At > now+m.options.ClockSkew && !r.Expected, r.At > plans.MaxTime && r.Expected:
		w := words{catalog: m.Catalog()}
		return fmt.Errorf("%w: %q is dated %v, but it is only %v and clocks may differ by %v",
			ErrBadTime, r.Event, w.instant(r.At), w.instant(now), m.options.ClockSkew)
	case m.done && !m.repeats(r):
		return ErrFinished
	}
	return m.checkWord(f, at, r)
}

func (m *Machine) repeats(r Report) bool {
	at, found := m.form.Locate(r.Event)
	if !found || m.ledger.outdates(r) {
		return m.ledger.outdates(r)
	}
	p := m.parts[at.Part]
	if r.Expected {
		return p.at.Facts.Known(at.Node)
	}
	if stop, _ := stopAt(m.form, at); r.Outcome == plans.Failed && stop != nil && !stop.Failed || r.Note != "" && !m.notes[remark{r.Event, r.Note}] {
		return false
	}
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
	return p.at.Facts.Known(at.Node) && (p.at.Facts[at.Node] == r.At || m.corrected[Report{Event: r.Event, At: r.At, Correction: r.Correction}])
}

func (m *Machine) takeIn(r Report) {
	at, found := m.form.Locate(r.Event)
	if !found || m.repeats(r) {
		return // an earlier report of this step may have stranded its stop
	}
	if r.Expected {
		if record := m.eventRecord(TypeExpect, m.parts[at.Part], at.Node, m.now); m.expect(at, r.At) {
			record.Expected = new(r.At)
			m.emit(record)
		}
		return
	}
	record := m.eventRecord(TypeReport, m.parts[at.Part], at.Node, r.At)
	record.Outcome, record.Note = r.Outcome, r.Note
	m.noteRemark(record)
	if old := m.learn(at, r.At, false); old != stp.Pending {
		record.Corrects = new(old)
	}
	var cleared []Record
	if stop, _ := stopAt(m.form, at); r.Outcome == plans.Failed && !stop.Failed {
		var err error
		if record.Stranded, cleared, err = m.fail(stop.Name); err != nil {
			record.Message = fmt.Sprintf("The plan stays as it was: %v.", err)
		}
	}
	m.emit(record)
	for _, r := range cleared {
		m.emit(r)
	}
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
	} else if !wasImplied && old != t {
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
