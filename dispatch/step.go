package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// Step takes in the input, and then fires what is live at now. Time never goes
// back: a now before the last step's counts as that one. Nothing fires before
// time zero. On an error nothing has changed.
func (m *Machine) Step(now plans.Time, in Input) (Output, error) {
	now = min(max(now, m.now), plans.Forever-1)
	revision, reports, err := m.check(now, in)
	if err != nil {
		return Output{}, err
	}
	m.log.BeginStep()
	m.decisions = Decisions{}
	if m.done {
		return m.output(), nil
	}
	m.now = now
	if revision != nil {
		m.amend(in.Amendment, revision)
	}
	for _, r := range reports {
		m.takeReport(r)
	}
	if in.Cancel {
		m.finish(true)
		return m.output(), nil
	}
	m.install(m.fleet.HandOver(m.step()))
	m.decide()
	for m.addRests() {
		m.decide()
	}
	if m.allHappened() && now >= m.set.Form.Plan().OpenUntil && !m.fleet.RestsAhead(now) {
		m.finish(false)
	}
	return m.output(), nil
}

// check does all that can fail, and changes nothing. It returns the plan under the input's
// amendment, if there is one, and the reports that still count under that.
func (m *Machine) check(now plans.Time, in Input) (revision *run.Revision, reports []Report, err error) {
	set, reports := &m.set, in.Reports
	if in.Amendment != nil {
		if m.done {
			return nil, nil, ErrFinished
		}
		revision, err = m.fleet.Amend(now, in.Amendment, false)
		if err != nil {
			return nil, nil, err
		}
		set = &revision.Set
		reports = slices.DeleteFunc(slices.Clone(reports), revision.Voids)
	}
	for _, r := range reports {
		if err := m.checkReport(set, now, r); err != nil {
			return nil, nil, err
		}
	}
	return revision, reports, nil
}

func (m *Machine) step() part.Step { return part.Step{Now: m.now, Catalog: m.Catalog(), Log: &m.log} }

// decide lets the parts that are due decide. Their violations go out first, then their
// firings, then their warnings.
func (m *Machine) decide() {
	step := m.step()
	m.decided = m.decided[:0]
	for m.agenda.next() <= m.now {
		e := m.agenda.first()
		e.Decide(step)
		m.count(e)
		m.changed(e)
		m.decided = append(m.decided, e)
	}
	m.publishFirings()
	for _, e := range m.decided {
		e.Finish(step)
	}
}

// count notes where a part's decision came from, unless it has only let time pass.
func (m *Machine) count(e *entry) {
	switch {
	case len(e.state.Fired) == 0 && !e.learned:
	case e.state.Source.Tours != nil:
		m.decisions.Routes++
	case e.state.Searched:
		m.decisions.Search++
	default:
		m.decisions.Compiled++
	}
	e.learned = false
	e.state.Searched = false
}

// addRests amends the plan with the rests that the last decisions have made due, and reports
// whether there were any.
func (m *Machine) addRests() (added bool) {
	var due []plans.NewStop
	for _, e := range m.decided {
		due = append(due, m.fleet.DueRests(e.Part, m.now)...)
	}
	for _, rest := range due {
		if revision, err := m.fleet.AddRest(m.now, rest); err == nil {
			m.install(revision)
			added = true
		}
	}
	return added
}

// allHappened reports whether every event has taken place.
func (m *Machine) allHappened() bool {
	for int(m.pending.Part) < len(m.entries) {
		facts := m.entries[m.pending.Part].state.At.Facts
		switch {
		case int(m.pending.Node) == len(facts):
			m.pending = dtp.Address{Part: m.pending.Part + 1}
		case facts.Known(m.pending.Node):
			m.pending.Node++
		default:
			return false
		}
	}
	return true
}

// finish writes the last record. A cancelled run has broken what its facts break.
func (m *Machine) finish(cancelled bool) {
	broken := []plans.ConstraintIndex{}
	for _, e := range m.entries {
		broken = append(broken, e.Broken()...)
	}
	slices.Sort(broken)
	m.done = true
	m.log.Add(Record{Type: TypeDone, At: m.now, Broken: slices.Compact(broken), Unserved: run.Unserved(m.set.Form.Plan()), Cancelled: cancelled})
}

func (m *Machine) output() Output {
	out := Output{Records: m.log.Records, Wake: plans.Forever, Done: m.done, Retimed: m.log.Retimed, Decisions: m.decisions}
	if m.done {
		return out
	}
	plan, idle := m.set.Form.Plan(), m.allHappened()
	out.Wake = m.agenda.next()
	if idle && m.now < plan.OpenUntil {
		out.Wake = min(out.Wake, plan.OpenUntil)
	}
	// At the start, orders get their trucks and an empty run ends, and no part wakes for those.
	if m.now < 0 && (idle || len(plan.Orders) > 0) {
		out.Wake = min(out.Wake, 0)
	}
	return out
}
