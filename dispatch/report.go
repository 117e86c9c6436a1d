package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

type fact struct {
	event plans.EventName
	at    plans.Time
}

type note struct {
	event plans.EventName
	text  string
}

// locate finds an event, or says which one may have been meant.
func locate(f *form.Form, event plans.EventName) (dtp.Address, error) {
	at, found := f.Locate(event)
	if found {
		return at, nil
	}
	if _, err := f.Plan().Find(event); err != nil || event == plans.Start {
		return at, err
	}
	return at, fmt.Errorf("%q cannot take place, as no truck has its stop", event)
}

// checkReport refuses a report that cannot be true. One that breaks the plan can be true.
func (m *Machine) checkReport(set *part.Set, now plans.Time, r Report) error {
	at, err := locate(set.Form, r.Event)
	switch {
	case m.fleet.IsVoid(r):
		return nil
	case err != nil:
		return err
	case !set.Form.Parts()[at.Part].Problem.Events[at.Node].Observed:
		return fmt.Errorf("%w: the dispatcher fires %q", ErrNotObserved, r.Event)
	case r.At < 0:
		return fmt.Errorf("%w: %q is dated %v before the start", ErrBadTime, r.Event, -r.At)
	case r.At > now+m.options.ClockSkew && !r.Expected, r.At > plans.MaxTime && r.Expected:
		context := explain.Context{Catalog: m.Catalog()}
		return fmt.Errorf("%w: %q is dated %v, but it is only %v and clocks may differ by %v",
			ErrBadTime, r.Event, context.Instant(r.At), context.Instant(now), m.options.ClockSkew)
	case m.done && m.isNews(at, r):
		return ErrFinished
	}
	return m.fleet.CheckReport(set, at, r)
}

// isNews reports whether a report tells the run something that it does not know.
func (m *Machine) isNews(at dtp.Address, r Report) bool {
	state := m.entries[at.Part].state
	known := state.At.Facts.Known(at.Node)
	switch {
	case m.fleet.IsVoid(r):
		return false
	case r.Expected:
		return !known
	case m.fleet.IsFailure(at, r.Outcome), r.Note != "" && !m.notes[note{r.Event, r.Note}]:
		return true
	case m.fleet.IsEcho(at, r):
		return false
	case state.Implied[at.Node]:
		return !m.done // a run that is over stands by the time that it implied
	}
	delayedRepeat := !r.Correction && m.superseded[fact{r.Event, r.At}]
	return !known || state.At.Facts[at.Node] != r.At && !delayedRepeat
}

// takeReport takes in a report that has been checked, and writes its record if it is news.
func (m *Machine) takeReport(r Report) {
	// An earlier report of this step may have taken the event's stop off its truck.
	at, found := m.set.Form.Locate(r.Event)
	if !found || !m.isNews(at, r) {
		return
	}
	state := m.entries[at.Part].state
	if r.Expected {
		if m.expect(at, r.At) {
			expectation := state.Context(m.Catalog()).Event(TypeExpect, at.Node, m.now)
			expectation.Expected = new(r.At)
			m.log.Add(expectation)
		}
		return
	}
	reported := state.Context(m.Catalog()).Event(TypeReport, at.Node, r.At)
	reported.Outcome = r.Outcome
	reported.Note = r.Note
	if state.At.Facts.Known(at.Node) {
		reported.Corrects = new(state.At.Facts[at.Node])
	}
	m.learn(at, &reported)
	if !m.fleet.IsFailure(at, r.Outcome) {
		m.log.Add(reported)
		return
	}
	revision, err := m.fleet.Fail(m.now, at)
	if err != nil {
		reported.Message = fmt.Sprintf("The plan stays as it was: %v.", err)
	} else {
		reported.Placing = revision.Placing
	}
	m.log.Add(reported)
	m.install(revision)
}

// expect takes in when a truck expects an event, and reports whether that is news.
func (m *Machine) expect(at dtp.Address, expected plans.Time) bool {
	isNews := m.fleet.Expect(m.now, at, expected)
	if isNews {
		m.wake(m.entries[at.Part])
	}
	return isNews
}

// learn makes a fact of the event that a record tells of, and wakes its part.
func (m *Machine) learn(at dtp.Address, r *Record) {
	e := m.entries[at.Part]
	state := e.state
	old := state.At.Facts[at.Node]
	if old != stp.Pending && old != r.At && !state.Implied[at.Node] {
		remember(&m.superseded, fact{r.Event, old})
	}
	if r.Note != "" {
		remember(&m.notes, note{r.Event, r.Note})
	}
	state.At.Facts[at.Node] = r.At
	state.Implied[at.Node] = r.Type == TypeImplied
	switch {
	case old != stp.Pending || r.At != m.now || state.Wake < m.now:
		state.News = part.Surprise
	case m.isOutOfRange(state, at.Node):
		state.News = max(state.News, part.OutOfRange)
	default:
		state.News = max(state.News, part.TimelyReport)
	}
	e.Learn(at.Node)
	e.learned = true
	m.wake(e)
}

// isOutOfRange reports whether an event has taken place outside its after range.
func (m *Machine) isOutOfRange(state *part.State, n stp.Node) bool {
	event, facts := state.Source.Problem.Events[n], state.At.Facts
	after := m.set.Form.Plan().Events[event.Index].After
	return after != nil && (!facts.Known(event.Trigger) || !plans.Interval{Min: after.Min, Max: after.Max}.Contains(facts[n]-facts[event.Trigger]))
}

// remember adds to a set that most runs never need, and so is made on first use.
func remember[K comparable](set *map[K]bool, key K) {
	if *set == nil {
		*set = map[K]bool{}
	}
	(*set)[key] = true
}
