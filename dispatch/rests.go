package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/plans"
)

// addRests amends the plan with a rest for each truck of the parts just stepped
// that has driven as long as it may. It reports whether there was any.
func (m *Machine) addRests() (added bool) {
	var due []plans.NewStop
	for _, p := range m.stepped {
		for i := 0; p.convoy != nil && i < len(p.convoy.drivers); i++ {
			if t := &p.convoy.board.Trucks[i]; t.RestDue(m.now) <= m.now {
				due = append(due, m.nextRest(t))
			}
		}
	}
	for _, rest := range due {
		amendment := plans.Amendment{AddStops: []plans.NewStop{rest}, Force: true}
		// Only a truck that has had plans.MaxRests is refused one.
		if change, err := m.impose(amendment); err == nil {
			message := fmt.Sprintf("%s has driven for as long as it may, and rests for %s.", rest.Truck, about(rest.Stop.Service))
			m.emit(Record{Type: TypeAmend, At: m.now, Agent: rest.Truck, Amendment: &amendment, Message: message})
			m.enact(m.now, change)
			added = true
		}
	}
	return added
}

func (m *Machine) nextRest(t *fleet.Truck) plans.NewStop {
	rest := plans.Stop{Service: t.Tour.Rest.Lasts, Anywhere: true, Rest: true}
	for number, taken := 1, true; taken; number++ {
		rest.Name = plans.StopName(fmt.Sprintf("%s-rest%d", t.Tour.Truck, number))
		_, taken = m.form.Locate(rest.Name.Go())
	}
	return plans.NewStop{Truck: t.Tour.Truck, Stop: rest}
}

// restsAhead reports whether a truck will have to rest on its way home.
func (m *Machine) restsAhead() bool {
	return slices.ContainsFunc(m.parts, func(p *part) bool {
		return p.convoy != nil && slices.ContainsFunc(p.convoy.board.Trucks, func(t fleet.Truck) bool {
			due := t.RestDue(m.now)
			return due > m.now && !due.Open()
		})
	})
}

// firePauses makes facts of the orders of pauses that are due, and reports whether there were any.
func (p *part) firePauses() (fired bool) {
	c := p.convoy
	for i := range c.drivers {
		if n, at := c.board.PauseOrder(i); at <= p.at.Now {
			p.at.Facts[n], p.fired, fired = p.at.Now, append(p.fired, n), true
			c.ordered(n)
		}
	}
	return fired
}

// watchPauses returns when a truck is next to pause, or its silence during a pause matters.
func (c *convoy) watchPauses(truck int) plans.Time {
	t, now := &c.board.Trucks[truck], c.board.Now
	if !t.Pauses() {
		return plans.Forever
	}
	_, wake := c.board.PauseOrder(truck)
	if stop, step, found := t.Pause(); found && fleet.IsReport(step) {
		wake = nextLook(t.Visits[stop][step-1]+t.Takes(stop, stop, step-1), now)
	}
	if due := t.RestDue(now); due > now {
		wake = min(wake, due)
	}
	return wake
}
