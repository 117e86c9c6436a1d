package dispatch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// Situation is a plan, its facts and now. It never changes, and is safe for
// concurrent use.
type Situation struct {
	form    *form.Form
	options Options
	now     plans.Time
	// seq is that of the last record of a run. supposed is set if the facts or now are not its own.
	seq      Seq
	supposed bool
	parts    []*snapshot
	placing  Placing
	// passages are those of the run's ledger.
	passages map[plans.StopName]passage
}

// snapshot is the state of one part.
type snapshot struct {
	facts stp.Schedule
	// witness is the schedule that was last expected, or nil.
	witness stp.Schedule
	// standing holds what a live run has given up. damaged is set while it is
	// under repair, and repaired is the result unless other facts are supposed.
	standing []repair.Concession
	damaged  bool
	repaired *dtp.Problem
	// convoy is that of a live run's tours. It has followed the run's own facts.
	convoy *convoy
	// memory is that of a live run, and otherwise nil.
	memory *memory
}

// convoyAt returns a convoy of its own that has followed the snapshot's facts.
func (s *snapshot) convoyAt(source *form.Part, now plans.Time) (c *convoy) {
	if s.convoy != nil {
		c = s.convoy.clone()
	} else {
		c = newConvoy(itinerary.NewLayout(source).NewBoard(source.Routes))
	}
	for n, t := range s.facts {
		if c.board.Facts[n] != t {
			c.board.Facts[n] = t
			c.note(stp.Node(n), false)
		}
	}
	c.catchUp(now)
	return c
}

func (p *part) newSnapshot() *snapshot {
	if p.convoy != nil {
		c := p.convoy.clone()
		return &snapshot{facts: c.board.Facts, standing: p.standing, convoy: c}
	}
	s := &snapshot{facts: slices.Clone(p.at.Facts), witness: slices.Clone(p.witness()), standing: p.standing, memory: p.memory}
	if p.repaired != nil {
		if s.damaged, s.standing = true, p.repaired.GivenUp; p.frontier == nil {
			s.repaired = p.repaired.Space.Problem
		}
	}
	return s
}

// Begin returns the situation at time zero, with no facts.
func Begin(compiled *compile.Compiled) *Situation {
	options, _ := Options{}.complete() // the defaults are valid
	s := &Situation{form: (*form.Form)(compiled), options: options}
	for _, source := range s.form.Parts() {
		s.parts = append(s.parts, &snapshot{facts: source.Problem.Outset().Facts, witness: source.Witness})
	}
	return s
}

// Situation returns the state after the last step. It is cheap, and asking it
// questions on another goroutine neither delays the machine nor sways it.
func (m *Machine) Situation() *Situation {
	s := &Situation{form: m.form, options: m.options, now: max(m.now, 0), seq: m.seq, parts: make([]*snapshot, len(m.parts))}
	s.passages, m.ledger.shared = m.ledger.stops, true
	for i, p := range m.parts {
		if p.snapshot == nil {
			p.snapshot = p.newSnapshot()
		}
		s.parts[i] = p.snapshot
	}
	return s
}

// Plan returns the plan as amended so far, with its tours expanded. For a large
// fleet [Situation.Catalog] costs far less.
func (s *Situation) Plan() *plans.Plan { return s.Catalog().Expanded() }

// Catalog returns the plan as amended so far, and its constraints' indexes.
func (s *Situation) Catalog() *plans.Catalog { return s.form.Catalog() }

// Placing returns where the dry run that made the situation has put stops.
func (s *Situation) Placing() Placing { return s.placing }

// Now returns the situation's time.
func (s *Situation) Now() plans.Time { return s.now }

// Facts returns the events that have taken place.
func (s *Situation) Facts() plans.Times {
	facts := plans.Times{}
	for i, source := range s.form.Parts() {
		addKnown(facts, source, s.parts[i].facts)
	}
	return facts
}

// Suppose answers "what if?". It returns the situation at now with more facts,
// which replace any earlier times of their events. Events that the dispatcher
// fires may be among them.
func (s *Situation) Suppose(now plans.Time, facts plans.Times) (*Situation, error) {
	possible := plans.Interval{Max: plans.MaxTime}
	if !possible.Contains(now) {
		return nil, fmt.Errorf("%w: now is %v, which is before the start or over 200 years after it", ErrBadTime, now)
	}
	supposed := &Situation{form: s.form, options: s.options, now: now, supposed: true, parts: slices.Clone(s.parts), passages: s.passages}
	for _, event := range slices.Sorted(maps.Keys(facts)) {
		if event == plans.Start && facts[event] == 0 {
			continue
		}
		at, err := locate(s.form, event)
		if err != nil {
			return nil, err
		}
		if !possible.Contains(facts[event]) {
			return nil, fmt.Errorf("%w: %q is at %v, which is before the start or over 200 years after it", ErrBadTime, event, facts[event])
		}
		if part := *s.parts[at.Part]; supposed.parts[at.Part] == s.parts[at.Part] {
			part.facts, part.repaired = slices.Clone(part.facts), nil
			supposed.parts[at.Part] = &part
		}
		supposed.parts[at.Part].facts[at.Node] = facts[event]
	}
	return supposed, nil
}

// Amend returns the situation under an amended plan. It is a dry run: it fails
// as [Machine.Step] would, and changes nothing.
func (s *Situation) Amend(a plans.Amendment) (*Situation, error) {
	parts := make([]*part, len(s.parts))
	for i, state := range s.parts {
		p := newPart(s.form.Parts()[i], s.options)
		p.at = dtp.Moment{Facts: slices.Clone(state.facts), Now: s.now}
		p.wake, p.hint, p.standing = s.now, state.witness, state.standing
		if p.convoy != nil {
			p.convoy = state.convoyAt(p.source, s.now)
			p.at.Facts = p.convoy.board.Facts
		}
		parts[i] = p
	}
	m := &Machine{options: s.options, now: s.now, ledger: ledger{stops: s.passages, shared: true}}
	m.install(s.form, parts)
	change, err := m.revise(s.now, a, true)
	if err != nil {
		return nil, err
	}
	for _, p := range change.parts {
		if untouched := p.number < len(parts) && parts[p.number] == p; !untouched || s.parts[p.number].damaged {
			p.prepare(s.now)
		}
	}
	m.install(change.form, change.parts)
	amended := m.Situation()
	amended.placing = change.placing
	return amended, nil
}
