package dispatch

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// While a truck has a miss ahead, it is updated at intervals that double.
const firstUpdate, slowestUpdate = 2 * plans.Minute, plans.Hour

// notice is the trouble of one truck. It is open from the violation until the
// truck has no miss ahead.
type notice struct {
	open bool
	// due is when it may next be updated, and interval how long after the last time that is.
	due, interval plans.Time
}

// sent takes in a record of the notice.
func (n *notice) sent(now plans.Time) {
	if n.interval = min(2*n.interval, slowestUpdate); !n.open {
		n.interval = firstUpdate
	}
	n.due = now + n.interval
}

// toldMiss is a miss as the last record had it.
type toldMiss struct {
	Concession
	// truck is the one that heard of it, if any.
	truck plans.Agent
}

// announceTroubles writes the records of the part's notices that are due, and
// returns when one that is held back will be.
func (m *Machine) announceTroubles(p *part) (wake plans.Time) {
	c, w := p.convoy, m.tourWords(p)
	wake = plans.Forever
	if len(c.misses) == 0 && len(c.told) == 0 {
		return wake
	}
	owners := map[plans.Agent]*trouble{}
	of := func(agent plans.Agent) *trouble {
		if owners[agent] == nil {
			owners[agent] = &trouble{}
		}
		return owners[agent]
	}
	for _, miss := range c.misses {
		t := of(w.agentOf(miss))
		t.misses = append(t.misses, miss)
		if i, told := c.findTold(miss.Index); told {
			c.told[i].truck = w.agentOf(miss)
			t.moved = t.moved || hasMoved(c.told[i].By, miss.By)
		} else {
			t.lost = append(t.lost, miss)
		}
	}
	for _, told := range c.told {
		if !c.misses.Has(told.Index) {
			of(told.truck).restored = append(of(told.truck).restored, told.Cited)
		}
	}
	for i := itinerary.NoTruck; i < len(c.drivers); i++ {
		agent, n := plans.Agent(""), &c.aside
		if i != itinerary.NoTruck {
			agent, n = c.board.Trucks[i].Tour.Truck, &c.drivers[i].notice
		}
		if t := owners[agent]; t != nil {
			wake = min(wake, m.announceTrouble(p, agent, n, t))
		} else {
			n.open = false
		}
	}
	return wake
}

// trouble compares what one truck misses with what it was told.
type trouble struct {
	misses, lost itinerary.Misses
	restored     []Cited
	// moved is set if a miss has grown or shrunk enough to be worth a word.
	moved bool
}

func hasMoved(told, now plans.Time) bool { return max(now-told, told-now) >= max(plans.Minute, told/4) }

func (m *Machine) announceTrouble(p *part, agent plans.Agent, n *notice, t *trouble) (wake plans.Time) {
	ahead := slices.ContainsFunc(t.misses, func(miss itinerary.Miss) bool { return !miss.Settled })
	if len(t.lost)+len(t.restored) == 0 && !t.moved {
		n.open = ahead
		return plans.Forever
	}
	if n.open && ahead && m.now < n.due {
		return n.due
	}
	w := m.tourWords(p)
	record := Record{Type: TypeRepair, At: m.now, Agent: agent, GivenUp: w.concessions(t.misses)}
	for _, cited := range t.restored {
		record.Restored = append(record.Restored, cited.Index)
	}
	switch {
	case len(t.lost) > 0 && !n.open:
		conflict := w.violation(t.lost)
		m.emit(Record{Type: TypeViolation, At: m.now, Agent: agent, Conflict: conflict, Message: conflict.Message})
		record.Message = w.goesOn(agent, t.misses) + w.saves(t.restored)
	case len(t.lost) > 0 || len(t.restored) == 0:
		record.Message = w.trouble(t.misses) + w.saves(t.restored)
	default:
		if record.Type, record.Message = TypeCleared, w.cleared(agent, t.restored); ahead {
			record.Message += " " + w.trouble(t.misses)
		}
	}
	m.emit(record)
	p.noteTold(record)
	n.sent(m.now)
	n.open = ahead
	return plans.Forever
}

func (c *convoy) findTold(index plans.ConstraintIndex) (int, bool) {
	return slices.BinarySearchFunc(c.told, index, func(t toldMiss, index plans.ConstraintIndex) int { return cmp.Compare(t.Index, index) })
}

// noteTold takes in what a repair or cleared record says.
func (p *part) noteTold(r Record) {
	c := p.convoy
	c.told = slices.DeleteFunc(c.told, func(t toldMiss) bool { return slices.Contains(r.Restored, t.Index) })
	for _, given := range r.GivenUp {
		if i, told := c.findTold(given.Index); told {
			c.told[i] = toldMiss{given, r.Agent}
		} else {
			c.told = slices.Insert(c.told, i, toldMiss{given, r.Agent})
		}
	}
	p.standing = c.standing()
}

func (c *convoy) standing() (standing []repair.Concession) {
	for _, told := range c.told {
		standing = append(standing, repair.Concession{Index: told.Index, By: told.By})
	}
	return standing
}

// adoptNotice is noteTold for a stored record.
func (p *part) adoptNotice(r Record) {
	n := &p.convoy.aside
	if truck := p.convoy.board.Truck(r.Agent); truck != itinerary.NoTruck {
		n = &p.convoy.drivers[truck].notice
	}
	p.noteTold(r)
	n.sent(r.At)
	n.open, p.snapshot = len(r.GivenUp) > 0, nil
}
