package run

import (
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// A search for handovers gets one in handoverShare of a decision's steps.
const handoverShare = 10

// trigger says why a truck's stops are worth a search for handovers.
type trigger uint8

const (
	noTrigger trigger = iota
	// runningLate is a truck under way that is expected to miss something.
	runningLate
	// leaving is one that is about to be sent on, or has just run out of work.
	leaving
)

// HandOver looks for stops that are better served by another truck, and for trucks that can
// take the orders that have none. It returns nil if the plan should stay as it is.
func (f *Fleet) HandOver(step part.Step) *Revision {
	plan, now := f.set.Form.Plan(), step.Now
	if !plan.Handover || now < 0 {
		return nil
	}
	triggers := f.triggers(step)
	askAll := f.mayHaveRoom && len(plan.Orders) > 0
	f.mayHaveRoom = false
	if len(triggers) == 0 && !askAll {
		return nil
	}
	c := f.newChange(now)
	a, gain := f.searchHandovers(c, triggers, askAll)
	catalog, moves, err := c.reassign(a)
	if len(moves) == 0 {
		return nil
	}
	var r *Revision
	if err == nil {
		r, _, err = c.build(catalog, validation{trustRoutes: true, quiet: true})
	}
	if err != nil {
		f.history = f.history.withRefusals(moves)
		return nil
	}
	f.history = f.history.withMoves(now, moves, true)
	r.moves = moves
	r.announceMoves(now, &gain, func(from plans.Agent) string { return whyRelieved(c.former(from), now) })
	return r
}

// triggers returns the trucks whose stops are worth a search in this step. It first closes
// the steps that the reports have overtaken, since those stops can no longer move.
func (f *Fleet) triggers(step part.Step) map[plans.Agent]trigger {
	triggers := map[plans.Agent]trigger{}
	for p := range withTours(f.set) {
		if p.Wake > step.Now {
			continue
		}
		p.day.Now = step.Now
		p.day.Pace = f.pace
		p.closeOvertaken(step)
		for truck := range p.drivers {
			if why := p.trigger(truck); why != noTrigger {
				triggers[p.agent(truck)] = why
			}
		}
	}
	return triggers
}

func (p *Part) trigger(truck int) trigger {
	t, news, now := &p.day.Trucks[truck], p.news[truck], p.day.Now
	free := t.Idle() && !t.Pausing() && t.Ready() <= now
	if t.Finished() && news || free && (news || p.forecast.Time(p.day.Head(truck)) <= now) {
		return leaving
	}
	overdue := p.drivers[truck].check <= now && t.Overdue(now) >= plans.Minute
	if (news || overdue) && len(t.ExpectedMisses(now)) > 0 {
		return runningLate
	}
	return noTrigger
}

// searchHandovers moves stops between the triggered trucks and the others. It then offers
// the orders that have no truck to those that are leaving, or with askAll to all. The gain is
// that of the moves alone.
func (f *Fleet) searchHandovers(c *change, triggers map[plans.Agent]trigger, askAll bool) (*assignment, record.Gain) {
	plan := f.set.Form.Plan()
	if f.pool == nil {
		f.pool = route.NewPool(plan)
	}
	meter := &search.Meter{Left: f.set.Settings.Budget / handoverShare}
	a := c.newAssignment(f.set.Form.Catalog(), f.pool, func(move record.Move) bool { return f.history.bars(c.now, move) }, meter)
	f.pace = new(a.pace)

	candidates := make([]bool, len(plan.Tours))
	for i := range plan.Tours {
		why := triggers[plan.Tours[i].Truck]
		candidates[i] = askAll || why == leaving
		if why != noTrigger && !meter.Spent() {
			a.Improve(i, why == leaving)
		}
	}
	gain := a.Gain()
	for _, stop := range a.unassigned(func(o *plans.Order) bool { return !o.Pinned }) {
		if askAll || !meter.Spent() {
			a.assign(stop, candidates)
		}
	}
	return a, record.Gain{Misses: math.Round(100*gain.Misses) / 100, Late: gain.Late, Driving: gain.Driving}
}

// announceMoves adds a handover record for each truck that gives or takes stops. gain may
// be nil, and why says why a truck gives some up.
func (r *Revision) announceMoves(now plans.Time, gain *record.Gain, why func(from plans.Agent) string) {
	tours := r.Form.Plan().Tours
	for i := 0; i < len(tours) && len(r.moves) > 0; i++ {
		truck := tours[i].Truck
		own := slices.DeleteFunc(slices.Clone(r.moves), func(move record.Move) bool { return move.From != truck && move.To != truck })
		if len(own) == 0 {
			continue
		}
		handover := record.Record{Type: record.TypeHandover, At: now, Agent: truck, Moves: r.moves, Gain: gain, Message: handoverWords(own, gain, why)}
		if p, number := findTruck(&r.Set, truck); p != nil {
			t := &p.day.Trucks[number]
			handover.Events = departures(stopNames(t)[t.Reached:])
		}
		r.Records = append(r.Records, handover)
	}
}
