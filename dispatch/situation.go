package dispatch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// Situation is a plan, its facts and now. It never changes, and is safe for
// concurrent use.
type Situation struct {
	form     *form.Form
	settings part.Settings
	now      plans.Time
	// parts goes with the form's.
	parts []part.Snapshot
	// seq is that of the last record of a run. supposed is set if the facts or now are not its own.
	seq      Seq
	supposed bool
	history  run.History
	placing  Placing
}

// Begin returns the situation at time zero, with no facts.
func Begin(compiled *compile.Compiled) *Situation {
	options, _ := Options{}.complete() // the defaults are valid
	s := &Situation{form: (*form.Form)(compiled), settings: options.settings()}
	for _, source := range s.form.Parts() {
		if source.Tours != nil {
			s.parts = append(s.parts, run.Outset(source))
		} else {
			s.parts = append(s.parts, &plainSnapshot{facts: source.Problem.InitialMoment().Facts, witness: source.Witness})
		}
	}
	return s
}

// Situation returns the state after the last step. It is cheap, and asking it
// questions on another goroutine neither delays the machine nor sways it.
func (m *Machine) Situation() *Situation {
	parts := make([]part.Snapshot, len(m.entries))
	for i, e := range m.entries {
		if e.snapshot == nil {
			e.snapshot = e.Snapshot()
		}
		parts[i] = e.snapshot
	}
	return &Situation{form: m.set.Form, settings: m.set.Settings, now: max(m.now, 0), parts: parts, seq: m.log.Seq, history: m.fleet.History()}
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
		for n, at := range s.parts[i].Facts()[1:] {
			if at != stp.Pending {
				facts[source.Problem.Events[n+1].Name] = at
			}
		}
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
	changed := map[int32]stp.Schedule{}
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
		if changed[at.Part] == nil {
			changed[at.Part] = slices.Clone(s.parts[at.Part].Facts())
		}
		changed[at.Part][at.Node] = facts[event]
	}
	parts := slices.Clone(s.parts)
	for number, facts := range changed {
		parts[number] = parts[number].Suppose(facts)
	}
	return &Situation{form: s.form, settings: s.settings, now: now, parts: parts, supposed: true, history: s.history}, nil
}

// Amend returns the situation under an amended plan. It is a dry run: it fails
// as [Machine.Step] would, and changes nothing.
func (s *Situation) Amend(a plans.Amendment) (*Situation, error) {
	set := part.Set{Form: s.form, Settings: s.settings}
	for i, snapshot := range s.parts {
		set.Parts = append(set.Parts, snapshot.Resume(s.form.Parts()[i], s.settings, s.now))
	}
	fleet := run.NewFleet(&set, s.history, buildPlain)
	revision, err := fleet.Amend(s.now, &a, true)
	if err != nil {
		return nil, err
	}
	revision.Commit()
	amended := &Situation{form: revision.Form, settings: s.settings, now: s.now, history: s.history, placing: revision.Placing}
	for i, p := range revision.Parts {
		if kept := revision.Kept[i]; kept == form.Fresh || isUnderRepair(s.parts[kept]) {
			p.Prepare(s.now)
		}
		amended.parts = append(amended.parts, p.Snapshot())
	}
	return amended, nil
}
