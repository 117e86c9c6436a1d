package dispatch

import (
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/plans"
)

// Input is what the world says at one instant. The amendment applies first.
type Input struct {
	Reports   []Report         `json:"reports,omitempty"`
	Amendment *plans.Amendment `json:"amendment,omitempty"`
	// Cancel ends the run with nothing more fired.
	Cancel bool `json:"cancel,omitempty"`
}

// Output is the work that a step leaves to its caller, who stores the records
// before publishing them, and publishes them in order.
type Output struct {
	// Records are valid until the next step.
	Records []Record
	// Wake is when to step next if no input comes first, or [plans.Forever].
	Wake plans.Time
	Done bool
}

// Machine runs one plan. It is not safe for concurrent use.
type Machine struct {
	options Options
	form    *form.Form
	parts   []*part
	agenda  agenda

	now  plans.Time
	seq  Seq
	done bool
	// pending counts the events that have not taken place.
	pending int
	// corrected holds the reports that later ones have replaced.
	corrected map[Report]bool

	// The rest is scratch space, so that a step need not allocate.
	records []Record
	stepped []*part
	firings []firing
}

// New returns a machine before its first step. It fails with an
// [*InfeasibleError] if the plan has no schedule.
func New(compiled *compile.Compiled, options Options) (*Machine, error) {
	options, err := options.complete()
	if err != nil {
		return nil, err
	}
	if !compiled.Feasible() {
		answer, err := Begin(compiled).Ask(context.Background(), Question{Budget: options.Budget})
		if err != nil {
			return nil, err
		}
		return nil, &InfeasibleError{*answer.Explanation}
	}
	const usualRecords = 8
	m := &Machine{
		options: options, now: -plans.MaxTime,
		records: make([]Record, 0, usualRecords), firings: make([]firing, 0, usualRecords),
	}
	f := (*form.Form)(compiled)
	parts := make([]*part, len(f.Parts()))
	for i, source := range f.Parts() {
		parts[i] = newPart(source, options)
		parts[i].prepare()
	}
	m.install(f, parts)
	return m, nil
}

// install makes the given parts, which belong to f, the machine's.
func (m *Machine) install(f *form.Form, parts []*part) {
	m.form, m.parts, m.pending = f, parts, 0
	m.stepped = make([]*part, 0, len(parts))
	for i, p := range parts {
		p.number, p.source, p.snapshot, p.agent = i, f.Parts()[i], nil, nil
		m.pending += p.pending()
	}
	m.agenda.reset(parts)
}

// Step takes in the input, and then fires what is live at now. Time never goes
// back: a now before the last step's counts as that one. Nothing fires before
// time zero. On an error nothing has changed.
func (m *Machine) Step(now plans.Time, in Input) (Output, error) {
	now = min(max(now, m.now), plans.Forever-1)
	if err := m.admit(now, in); err != nil {
		return Output{}, err
	}
	if !m.done {
		m.now = now
		for _, r := range in.Reports {
			m.takeIn(r)
		}
		if !in.Cancel {
			m.decide()
		}
		if in.Cancel || m.pending == 0 && now >= 0 {
			m.finish(in.Cancel)
		}
	}
	out := Output{Records: m.records, Wake: plans.Forever, Done: m.done}
	if !m.done {
		out.Wake = m.agenda.next()
		if m.pending == 0 {
			out.Wake = 0 // a plan with no events ends when it starts
		}
	}
	return out, nil
}

// admit checks the input and applies its amendment, which is the last thing
// that can fail.
func (m *Machine) admit(now plans.Time, in Input) error {
	if m.done && in.Amendment != nil {
		return ErrFinished
	}
	f := m.form
	var change revision
	if in.Amendment != nil {
		var err error
		if change, err = m.revise(now, *in.Amendment); err != nil {
			return err
		}
		f = change.form
	}
	for _, r := range in.Reports {
		if err := m.check(f, now, r); err != nil {
			return err
		}
	}
	m.records = m.records[:0]
	if in.Amendment != nil {
		m.amend(now, in.Amendment, change)
	}
	return nil
}

// decide steps the parts that are due. Their troubles go out first, then their
// firings, then their warnings.
func (m *Machine) decide() {
	m.stepped, m.firings = m.stepped[:0], m.firings[:0]
	for m.agenda.next() <= m.now {
		p := m.agenda.first()
		p.settle(m.now)
		m.announceRoutes(p)
		m.announce(p)
		p.fire()
		m.agenda.moved(p)
		m.stepped = append(m.stepped, p)
	}
	m.publishFirings()
	for _, p := range m.stepped {
		if p.warning != nil {
			m.sendWarning(p)
		}
	}
}

func (m *Machine) emit(r Record) {
	m.seq++
	r.Seq = m.seq
	m.records = append(m.records, r)
}

// finish writes the last record. A cancelled run has broken what its facts break.
func (m *Machine) finish(cancelled bool) {
	broken := []plans.ConstraintIndex{}
	for _, p := range m.parts {
		broken = p.appendBroken(broken)
	}
	if plan := m.Plan(); len(broken) > 0 && len(plan.Tours) > 0 {
		facts := m.facts()
		broken = slices.DeleteFunc(broken, func(i plans.ConstraintIndex) bool { return plan.KeepsCapacity(plan.Constraints[i], facts) })
	}
	slices.Sort(broken)
	m.done = true
	m.emit(Record{Type: TypeDone, At: m.now, Broken: broken, Cancelled: cancelled})
}

// Plan returns the plan as amended so far.
func (m *Machine) Plan() *plans.Plan { return m.form.Plan() }

// Time returns when an event took place, if it has.
func (m *Machine) Time(event plans.EventName) (plans.Time, bool) {
	at, found := m.form.Locate(event)
	if !found || !m.parts[at.Part].at.Facts.Known(at.Node) {
		return 0, false
	}
	return m.parts[at.Part].at.Facts[at.Node], true
}
