package run

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// While a truck has a miss ahead, it is updated at intervals that double.
const firstUpdate, slowestUpdate = 2 * plans.Minute, plans.Hour

// notice paces the records about what one truck will miss. It is open from the violation
// until the truck has no miss ahead.
type notice struct {
	open bool
	// due is when it may next be updated, which is one interval after the last time.
	due, interval plans.Time
}

// sent takes in that a record went out, and whether the notice stays open.
func (n *notice) sent(now plans.Time, staysOpen bool) {
	if n.open {
		n.interval = min(2*n.interval, slowestUpdate)
	} else {
		n.interval = firstUpdate
	}
	n.due = now + n.interval
	n.open = staysOpen
}

func (p *Part) noticeOf(truck int) *notice {
	if truck == itinerary.NoTruck {
		return &p.general
	}
	return &p.drivers[truck].notice
}

// toldMiss is a miss as the last record had it.
type toldMiss struct {
	record.Concession
	// truck is the one that heard of it, if any.
	truck plans.Agent
}

// update compares what one truck misses with what it was told.
type update struct {
	// lost are those of the misses that are new.
	misses, lost itinerary.Misses
	restored     []record.Cited
	// resized is set if a miss has grown or shrunk enough to be worth a record.
	resized bool
}

// announceMisses writes the updates that are due, and returns when one that is held back will be.
func (p *Part) announceMisses(step part.Step) (wake plans.Time) {
	wake = plans.Forever
	if len(p.misses) == 0 && len(p.told) == 0 {
		return wake
	}
	updates := p.updates()
	for truck := itinerary.NoTruck; truck < len(p.drivers); truck++ {
		wake = min(wake, p.announceUpdate(step, truck, updates[p.agent(truck)]))
	}
	return wake
}

// agent returns the name of a truck, or none for NoTruck.
func (p *Part) agent(truck int) plans.Agent {
	if truck == itinerary.NoTruck {
		return ""
	}
	return p.day.Trucks[truck].Tour.Truck
}

func (p *Part) updates() map[plans.Agent]update {
	updates := map[plans.Agent]update{}
	for _, miss := range p.misses {
		agent := p.agent(miss.Truck)
		u := updates[agent]
		u.misses = append(u.misses, miss)
		if i, found := p.findTold(miss.Index); found {
			told := &p.told[i]
			told.truck = agent
			u.resized = u.resized || max(miss.By-told.By, told.By-miss.By) >= max(plans.Minute, told.By/4)
		} else {
			u.lost = append(u.lost, miss)
		}
		updates[agent] = u
	}
	for _, told := range p.told {
		if !p.misses.Has(told.Index) {
			u := updates[told.truck]
			u.restored = append(u.restored, told.Cited)
			updates[told.truck] = u
		}
	}
	return updates
}

func (p *Part) announceUpdate(step part.Step, truck int, u update) (wake plans.Time) {
	n := p.noticeOf(truck)
	ahead := slices.ContainsFunc(u.misses, func(miss itinerary.Miss) bool { return !miss.Final })
	if len(u.lost)+len(u.restored) == 0 && !u.resized {
		n.open = ahead
		return plans.Forever
	}
	if n.open && ahead && step.Now < n.due {
		return n.due
	}
	w, agent := p.words(step.Catalog), p.agent(truck)
	r := record.Record{Type: record.TypeRepair, At: step.Now, Agent: agent, GivenUp: w.concessions(u.misses)}
	for _, cited := range u.restored {
		r.Restored = append(r.Restored, cited.Index)
	}
	switch {
	case len(u.lost) > 0 && !n.open:
		conflict := w.violation(u.lost)
		step.Log.Add(record.Record{Type: record.TypeViolation, At: step.Now, Agent: agent, Conflict: conflict, Message: conflict.Message})
		r.Message = w.goesOn(agent, u.misses) + saves(u.restored)
	case len(u.lost) > 0 || len(u.restored) == 0:
		r.Message = w.trouble(u.misses) + saves(u.restored)
	default:
		r.Type = record.TypeCleared
		r.Message = cleared(agent, u.restored)
		if ahead {
			r.Message += " " + w.trouble(u.misses)
		}
	}
	step.Log.Add(r)
	p.noteTold(r)
	n.sent(step.Now, ahead)
	return plans.Forever
}

func (p *Part) findTold(index plans.ConstraintIndex) (int, bool) {
	return slices.BinarySearchFunc(p.told, index, func(t toldMiss, index plans.ConstraintIndex) int { return cmp.Compare(t.Index, index) })
}

// noteTold takes in what a repair or cleared record says.
func (p *Part) noteTold(r record.Record) {
	p.told = slices.DeleteFunc(p.told, func(t toldMiss) bool { return slices.Contains(r.Restored, t.Index) })
	for _, given := range r.GivenUp {
		if i, found := p.findTold(given.Index); found {
			p.told[i] = toldMiss{given, r.Agent}
		} else {
			p.told = slices.Insert(p.told, i, toldMiss{given, r.Agent})
		}
	}
	p.concedeTold()
}

// concedeTold brings the shared state's concessions in line with the told misses.
func (p *Part) concedeTold() {
	p.Conceded = nil
	for _, told := range p.told {
		p.Conceded = append(p.Conceded, repair.Concession{Index: told.Index, By: told.By})
	}
}
