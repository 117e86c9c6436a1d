package dispatch

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// stopAt returns the stop and the step that an event is, or nil.
func stopAt(f *form.Form, at dtp.Address) (*plans.Stop, plans.Step) {
	for _, tour := range f.Parts()[at.Part].Tours {
		for stop, nodes := range tour.Nodes {
			if step := slices.Index(nodes[:], at.Node); step >= 0 {
				return &tour.Tour.Stops[stop], plans.Step(step)
			}
		}
	}
	return nil, 0
}

// checkWord refuses an outcome, a note or an expected time that the event cannot have.
func (m *Machine) checkWord(f *form.Form, at dtp.Address, r Report) error {
	stop, step := stopAt(f, at)
	switch said := r.Outcome != "" || r.Note != ""; {
	case r.Expected && said:
		return errors.New("an expected time goes with no outcome or note")
	case r.Expected && stop == nil:
		return fmt.Errorf("%q is no stop's arrive or done, so it takes no expected time", r.Event)
	case r.Expected:
		if _, sent := m.Time(stop.Name.Go()); !sent {
			return fmt.Errorf("the truck has not been sent to %q, so it takes no expected time yet", stop.Name)
		}
	case r.Outcome != "" && (stop == nil || step != plans.StepDone || stop.IsBreak()):
		return fmt.Errorf("%q is not the done of a stop with a place, so it takes no outcome", r.Event)
	}
	return plans.CheckOutcome(r.Outcome, r.Note)
}

// fail changes the plan for a stop that has failed, and returns the stops that
// this strands and the records that must follow its report.
func (m *Machine) fail(stop plans.StopName) (stranded []Stranding, cleared []Record, err error) {
	a, old := m.arranger(m.now), m.form
	catalog, err := m.Catalog().Fail(stop, a.progress())
	if err != nil {
		return nil, nil, err
	}
	change, _, err := a.build(catalog, scrutiny{force: true, trusting: true})
	if err != nil {
		return nil, nil, err
	}
	m.shaken = true
	stranded = strandings(old, catalog.Compact(), false)
	// A delivery that the truck has left for stays on its tour, with nothing to do.
	if t := a.former(holder(old, stop)); t != nil {
		for rank := range t.Reached {
			if at, found := change.form.Locate(t.Stop(rank).Name.Go()); found && !t.Stop(rank).Failed {
				if now, _ := stopAt(change.form, at); now.Failed && now.Name != stop {
					stranded = append(stranded, Stranding{now.Name, fmt.Sprintf("the pickup at %s failed, and it is too late to wait for a second try", stop)})
				}
			}
		}
	}
	return stranded, m.enact(m.now, change), nil
}

// expect notes when a truck now expects an event, and reports whether that is news.
func (m *Machine) expect(at dtp.Address, expected plans.Time) bool {
	p := m.parts[at.Part]
	spot := p.convoy.board.Spot(at.Node)
	t := &p.convoy.board.Trucks[spot.Truck]
	word := fleet.Expectation{Stop: t.Tour.Stops[spot.Stop].Name, Step: spot.Step, At: expected, Said: t.Expects.Said}
	if word == t.Expects {
		return false
	}
	word.Said = m.now
	t.Expects, p.convoy.news[spot.Truck], p.convoy.drivers[spot.Truck].notice.due = word, true, 0
	p.wake, p.snapshot = max(m.now, 0), nil
	m.agenda.moved(p)
	return true
}

// remark is a note that a report has had. Another note makes a report news again.
type remark struct {
	event plans.EventName
	note  string
}

func (m *Machine) noteRemark(r Record) {
	if r.Note == "" {
		return
	}
	if m.notes == nil {
		m.notes = map[remark]bool{}
	}
	m.notes[remark{r.Event, r.Note}] = true
}
