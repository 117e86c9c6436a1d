package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/plans"
)

// Adopt takes a stored step as it was decided, and decides nothing itself. It
// resumes a journal whose steps this version would decide otherwise. After the
// last stored step, call [Machine.Step] to learn when to wake.
func (m *Machine) Adopt(now plans.Time, records []Record) error {
	m.now = max(m.now, now)
	for i, r := range records {
		if r.Seq != m.seq+1 {
			return fmt.Errorf("record %d follows record %d", r.Seq, m.seq)
		}
		if err := m.adopt(r, records[i+1:]); err != nil {
			return fmt.Errorf("record %d: %w", r.Seq, err)
		}
		m.seq = r.Seq
	}
	return nil
}

func (m *Machine) adopt(r Record, following []Record) error {
	switch {
	case r.Type == TypeFire || r.Type == TypeReport || r.Type == TypeImplied:
		at, err := locate(m.form, r.Event)
		if err != nil {
			return err
		}
		m.learn(at, r.At, r.Type == TypeImplied)
		m.noteRemark(r)
		p := m.parts[at.Part]
		if p.since = upset; p.convoy != nil && r.Type == TypeFire {
			p.convoy.ordered(at.Node)
		}
		if stop, _ := stopAt(m.form, at); r.Outcome == plans.Failed && stop != nil && !stop.Failed && r.Message == "" {
			_, _, err = m.fail(stop.Name)
		}
		return err
	case r.Type == TypeExpect && r.Expected != nil:
		at, err := locate(m.form, r.Event)
		if stop, _ := stopAt(m.form, at); err == nil && stop != nil {
			m.expect(at, *r.Expected)
		}
		return err
	case r.Type == TypeHandover:
		return m.adoptHandover(r, following)
	case r.Type == TypeAmend && r.Amendment != nil:
		m.noteAmended(r.At, r.Amendment, nil)
		return m.adoptAmendment(*r.Amendment)
	case r.Type == TypeWarning && r.Deadline != nil && len(r.Events) > 0:
		if at, found := m.form.Locate(r.Events[0]); found {
			p := m.parts[at.Part]
			if p.warned = *r.Deadline; p.convoy != nil {
				p.convoy.warned = append(p.convoy.warned, r.Events...)
			}
		}
	case r.Type == TypeRepair || r.Type == TypeCleared:
		m.adoptConcessions(r)
	case r.Type == TypeReroute:
		m.adoptRoute(r)
	case r.Type == TypeDone:
		m.done = true
	}
	return nil
}

// adoptAmendment places no orders. The records that follow it say where they went.
func (m *Machine) adoptAmendment(a plans.Amendment) error {
	change, err := m.impose(a)
	if err == nil {
		m.enact(m.now, change)
	}
	return err
}

// adoptMoves makes the moves of one handover, along the routes that its records tell of.
func (m *Machine) adoptMoves(moves []Move, records []Record) error {
	a := m.arranger(m.now)
	for _, r := range records {
		if r.Type != TypeHandover || !slices.Equal(r.Moves, records[0].Moves) {
			break
		}
		var names []plans.StopName
		if t := a.former(r.Agent); t != nil {
			names = stopNames(t, 0)[:t.Reached]
		}
		for _, event := range r.Events {
			names = append(names, stopOfDeparture(event))
		}
		a.routes[r.Agent] = names
	}
	change, err := a.impose(moving(moves))
	if err == nil {
		m.enact(m.now, change)
	}
	return err
}

// adoptKeptOrder lists the stops of a truck that keeps its order as it has been told
// to drive them, since that list is what it is held to.
func (m *Machine) adoptKeptOrder(truck plans.Agent) error {
	t := m.arranger(m.now).former(truck)
	if t == nil || !t.Tour.KeepOrder || t.Tour.Removed || slices.IsSorted(t.Order[t.Reached:]) {
		return nil
	}
	// Any change to a tour lists it anew.
	return m.adoptAmendment(plans.Amendment{MoveShifts: []plans.ShiftMove{{Truck: truck, Shift: t.Tour.Shift}}})
}

// adoptConcessions notes what a record has told of the part that it is about.
func (m *Machine) adoptConcessions(r Record) {
	var standing []repair.Concession
	named := slices.Clone(r.Restored)
	for _, c := range r.GivenUp {
		standing, named = append(standing, repair.Concession{Index: c.Index, By: c.By}), append(named, c.Index)
	}
	var p *part
	for i := 0; p == nil && i < len(named); i++ {
		p = m.partOf(named[i])
	}
	switch {
	case p == nil:
	case p.convoy != nil:
		p.adoptNotice(r)
	default:
		p.standing, p.snapshot = standing, nil
	}
}

// partOf returns the part that has a constraint, or nil.
func (m *Machine) partOf(index plans.ConstraintIndex) *part {
	for _, p := range m.parts {
		if hasConstraint(p.source.Problem, index) {
			return p
		}
	}
	if index < 0 || int(index) >= m.Catalog().Len() {
		return nil
	}
	p, _ := m.truck(m.Catalog().Truck(index))
	return p
}
