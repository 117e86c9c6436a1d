package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// Adopt takes a stored step as it was decided, and decides nothing itself. It
// resumes a journal whose steps this version would decide otherwise. After the
// last stored step, call [Machine.Step] to learn when to wake.
func (m *Machine) Adopt(now plans.Time, records []Record) error {
	m.now = max(m.now, now)
	for i, r := range records {
		if r.Seq != m.log.Seq+1 {
			return fmt.Errorf("record %d follows record %d", r.Seq, m.log.Seq)
		}
		if err := m.adopt(records[i:]); err != nil {
			return fmt.Errorf("record %d: %w", r.Seq, err)
		}
		m.log.Seq = r.Seq
	}
	for _, e := range m.entries {
		e.snapshot = nil
	}
	return nil
}

// adopt takes in the first of some records. A handover also reads those that follow it.
func (m *Machine) adopt(records []Record) error {
	switch r := &records[0]; {
	case r.Type == TypeFire || r.Type == TypeReport || r.Type == TypeImplied:
		return m.adoptFact(r)
	case r.Type == TypeExpect && r.Expected != nil:
		at, err := locate(m.set.Form, r.Event)
		if err != nil {
			return err
		}
		m.expect(at, *r.Expected)
	case r.Type == TypeAmend && r.Amendment != nil:
		return m.adoptRevision(m.fleet.AdoptAmendment(m.now, r.Amendment))
	case r.Type == TypeHandover:
		if err := m.adoptRevision(m.fleet.AdoptHandover(m.now, records)); err != nil {
			return err
		}
		m.fleet.AdoptRoute(*r)
		return m.adoptRevision(m.fleet.RelistTour(m.now, r.Agent))
	case r.Type == TypeReroute:
		m.fleet.AdoptRoute(*r)
	case r.Type == TypeWarning && r.Deadline != nil && len(r.Events) > 0:
		if at, found := m.set.Form.Locate(r.Events[0]); found {
			m.entries[at.Part].state.Warned = *r.Deadline
			m.entries[at.Part].Adopt(*r)
		}
	case r.Type == TypeRepair || r.Type == TypeCleared:
		if p := m.partConceding(r); p != nil {
			p.Adopt(*r)
		}
	case r.Type == TypeDone:
		m.done = true
	}
	return nil
}

func (m *Machine) adoptFact(r *Record) error {
	at, err := locate(m.set.Form, r.Event)
	if err != nil {
		return err
	}
	m.learn(at, r)
	m.entries[at.Part].state.News = part.Surprise
	// A failure that has a message left the plan as it was.
	if m.fleet.IsFailure(at, r.Outcome) && r.Message == "" {
		return m.adoptRevision(m.fleet.Fail(m.now, at))
	}
	return nil
}

// adoptRevision is install without the records, which are stored already.
func (m *Machine) adoptRevision(revision *run.Revision, err error) error {
	if revision != nil {
		m.replaceParts(revision.Revision)
		m.fleet.Installed(m.now, revision)
	}
	return err
}

// partConceding returns the part that a repair or cleared record is about, or nil if none
// of its constraints is left.
func (m *Machine) partConceding(r *Record) part.Part {
	indexes := slices.Clone(r.Restored)
	for _, c := range r.GivenUp {
		indexes = append(indexes, c.Index)
	}
	for _, index := range indexes {
		for _, p := range m.set.Parts {
			if p.Shared().HasConstraint(index) {
				return p
			}
		}
		if index < 0 || int(index) >= m.Catalog().Len() {
			continue
		}
		if number, _, found := m.set.Form.Truck(m.Catalog().Truck(index)); found {
			return m.set.Parts[number]
		}
	}
	return nil
}
