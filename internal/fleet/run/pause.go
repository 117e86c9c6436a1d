package run

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// DueRests returns a rest for each truck of a part that has driven as long as it may.
func (f *Fleet) DueRests(of part.Part, now plans.Time) (rests []plans.NewStop) {
	p, hasTours := of.(*Part)
	if !hasTours {
		return nil
	}
	for i := range p.day.Trucks {
		if t := &p.day.Trucks[i]; t.RestDue(now) <= now {
			rest := plans.Stop{Name: f.nextRestName(t.Tour.Truck), Service: t.Tour.Rest.Lasts, Anywhere: true, Rest: true}
			rests = append(rests, plans.NewStop{Truck: t.Tour.Truck, Stop: rest})
		}
	}
	return rests
}

func (f *Fleet) nextRestName(truck plans.Agent) plans.StopName {
	for number := 1; ; number++ {
		name := plans.StopName(fmt.Sprintf("%s-rest%d", truck, number))
		if _, taken := f.set.Form.Locate(name.Go()); !taken {
			return name
		}
	}
}

// AddRest returns the plan with a rest. It fails only for a truck that has had [plans.MaxRests].
func (f *Fleet) AddRest(now plans.Time, rest plans.NewStop) (*Revision, error) {
	amendment := plans.Amendment{AddStops: []plans.NewStop{rest}, Force: true}
	r, err := f.newChange(now).impose(amendment)
	if err != nil {
		return nil, err
	}
	message := fmt.Sprintf("%s has driven for as long as it may, and rests for %s.", rest.Truck, explain.About(rest.Stop.Service))
	r.Records = append(r.Records, record.Record{Type: record.TypeAmend, At: now, Agent: rest.Truck, Amendment: &amendment, Message: message})
	return r, nil
}

// RestsAhead reports whether a truck will have to rest on its way home.
func (f *Fleet) RestsAhead(now plans.Time) bool {
	for p := range withTours(f.set) {
		for i := range p.day.Trucks {
			if due := p.day.Trucks[i].RestDue(now); due > now && !due.Open() {
				return true
			}
		}
	}
	return false
}

// firePauses fires the orders of the pauses that are due, and reports whether there were any.
func (p *Part) firePauses() (fired bool) {
	for truck := range p.drivers {
		if n, at := p.day.PauseOrder(truck); at <= p.At.Now {
			p.order(n)
			fired = true
		}
	}
	return fired
}

// watchPauses returns when a truck is next to pause, or when to check on a pause under way.
func (p *Part) watchPauses(truck int) plans.Time {
	t, now := &p.day.Trucks[truck], p.day.Now
	if !t.Pauses() {
		return plans.Forever
	}
	_, wake := p.day.PauseOrder(truck)
	if stop, step, found := t.Pause(); found && fleet.IsReport(step) {
		ordered := t.Visits[stop][step-1]
		wake = nextCheck(ordered+fleet.LegTime(t.Legs, stop, stop, step-1, ordered), now)
	}
	if due := t.RestDue(now); due > now {
		wake = min(wake, due)
	}
	return wake
}
