package dispatch

import (
	"context"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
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
	// Retimed lists the trucks whose expected times the step has changed. It is
	// valid until the next step.
	Retimed []plans.Agent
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
	notes     map[remark]bool

	// pool is that of the plan, once a handover has needed it, and pace that of the
	// fleet at the last. shaken is set if a change may have made room for an order.
	ledger ledger
	pool   *route.Pool
	pace   *route.Pace
	shaken bool

	// The rest is scratch space, so that a step need not allocate.
	records []Record
	stepped []*part
	firings []firing
	retimed []plans.Agent
}

// New returns a machine before its first step. Unless the options force it, it
// fails with an [*InfeasibleError] if the plan has no schedule, and with
// [ErrUndecided] if it has no verdict.
func New(compiled *compile.Compiled, options Options) (*Machine, error) {
	options, err := options.complete()
	if err != nil {
		return nil, err
	}
	if !compiled.Feasible() && !options.Force {
		return nil, refusal(compiled, options.Budget)
	}
	m := &Machine{options: options, now: -plans.MaxTime, shaken: true}
	f := (*form.Form)(compiled)
	parts := make([]*part, len(f.Parts()))
	for i, source := range f.Parts() {
		parts[i] = newPart(source, options)
		parts[i].prepare(0)
	}
	// A light run is one of thousands, and gets its room as it needs it.
	if usualRecords := 8; len(parts) != 1 || !parts[0].light {
		m.records, m.firings = make([]Record, 0, usualRecords), make([]firing, 0, usualRecords)
	}
	m.install(f, parts)
	return m, nil
}

// refusal says why a plan is not run.
func refusal(compiled *compile.Compiled, budget compile.Budget) error {
	answer, err := Begin(compiled).Ask(context.Background(), Question{Budget: budget})
	switch {
	case err != nil:
		return err
	case answer.Explanation != nil:
		return &InfeasibleError{*answer.Explanation}
	}
	missed := func(c Concession) string { return quoted(c.Cited) + " by " + about(c.By) }
	if len(answer.Misses) > 0 {
		return fmt.Errorf("%w: no schedule was found or ruled out. The best routes found miss %s", ErrUndecided, list(answer.Misses, missed, "and"))
	}
	return fmt.Errorf("%w: no schedule was found or ruled out", ErrUndecided)
}

// install makes the given parts, which belong to f, the machine's.
func (m *Machine) install(f *form.Form, parts []*part) {
	m.form, m.parts, m.pending, m.pool = f, parts, 0, nil
	m.stepped = make([]*part, 0, len(parts))
	for i, p := range parts {
		p.number, p.source, p.agent = i, f.Parts()[i], nil
		m.pending += p.pending()
	}
	m.agenda.reset(parts)
}

// Step takes in the input, and then fires what is live at now. Time never goes
// back: a now before the last step's counts as that one. Nothing fires before
// time zero. On an error nothing has changed.
func (m *Machine) Step(now plans.Time, in Input) (Output, error) {
	now = min(max(now, m.now), plans.Forever-1)
	if err := m.admit(now, &in); err != nil {
		return Output{}, err
	}
	if !m.done {
		m.now = now
		for _, r := range in.Reports {
			m.takeIn(r)
		}
		if !in.Cancel {
			if m.form.Plan().Handover && now >= 0 {
				m.handOver()
			}
			for m.decide(); m.addRests(); {
				m.decide()
			}
		}
		if in.Cancel || m.pending == 0 && now >= m.form.Plan().OpenUntil && !m.restsAhead() {
			m.finish(in.Cancel)
		}
	}
	out := Output{Records: m.records, Wake: plans.Forever, Done: m.done, Retimed: m.retimed}
	if !m.done {
		out.Wake = m.agenda.next()
		if until := m.form.Plan().OpenUntil; m.pending == 0 && now < until {
			out.Wake = min(out.Wake, until)
		}
		if now < 0 && (m.pending == 0 || len(m.form.Plan().Orders) > 0) {
			out.Wake = min(out.Wake, 0)
		}
	}
	return out, nil
}

// admit checks the input and applies its amendment, which is the last thing
// that can fail. It drops the arrivals whose orders the amendment withdraws.
func (m *Machine) admit(now plans.Time, in *Input) error {
	if m.done && in.Amendment != nil {
		return ErrFinished
	}
	f := m.form
	var change revision
	if in.Amendment != nil {
		var err error
		if change, err = m.revise(now, *in.Amendment, false); err != nil {
			return err
		}
		f = change.form
		in.Reports = slices.DeleteFunc(slices.Clone(in.Reports), func(r Report) bool {
			return slices.ContainsFunc(change.withdrawn, func(w Record) bool { return arrivalOf(w.Event) == r.Event })
		})
	}
	for _, r := range in.Reports {
		if err := m.check(f, now, r); err != nil {
			return err
		}
	}
	m.records, m.retimed = m.records[:0], m.retimed[:0]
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
		if p.convoy != nil {
			m.decideTours(p)
		} else {
			p.settle(m.now)
			m.announce(p)
			p.fire()
		}
		m.agenda.moved(p)
		m.stepped = append(m.stepped, p)
	}
	m.publishFirings()
	for _, p := range m.stepped {
		if p.convoy != nil {
			m.warnTrucks(p)
		} else if p.warning != nil {
			m.sendWarning(p)
		}
		p.vacate()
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
	slices.Sort(broken)
	m.done = true
	m.emit(Record{Type: TypeDone, At: m.now, Broken: slices.Compact(broken), Unserved: unserved(m.form.Plan()), Cancelled: cancelled})
}

// Plan returns the plan as amended so far, with its tours expanded. For a large
// fleet [Machine.Catalog] costs far less.
func (m *Machine) Plan() *plans.Plan { return m.Catalog().Expanded() }

// Catalog returns the plan as amended so far, and its constraints' indexes.
func (m *Machine) Catalog() *plans.Catalog { return m.form.Catalog() }

// Time returns when an event took place, if it has.
func (m *Machine) Time(event plans.EventName) (plans.Time, bool) {
	at, found := m.form.Locate(event)
	if !found || !m.parts[at.Part].at.Facts.Known(at.Node) {
		return 0, false
	}
	return m.parts[at.Part].at.Facts[at.Node], true
}
