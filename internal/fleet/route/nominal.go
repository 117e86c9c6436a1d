package route

import "github.com/dispatcher/dispatcher/plans"

// progress is a truck at some point of an order, if everything takes its nominal time.
type progress struct {
	at int // the last stop that was not a break
	// A break by the roadside makes the truck free later by its length only, as
	// the drive goes on until it is due. resume is when the last of them is over.
	free, resume plans.Time
	// wheel is the driving since the last rest.
	wheel plans.Time
}

// nominal moves a truck past the next stop, and reports whether that is in time.
func (p *Planner) nominal(t *progress, next int) (inTime bool) {
	stop, drive, service := &p.stops[next], p.legs.Drive(t.at, next), p.legs.Service(t.at, next)
	if t.at = p.legs.Past(t.at, next); drive.Open() {
		t.free += unknownWay
		return false
	}
	if p.legs.Pauses() {
		if stop.Anywhere {
			begin := stop.Opens(max(t.free, t.resume))
			t.free, t.resume = t.free+service, begin+service
			return begin <= stop.closes
		}
		if drive, t.wheel = p.legs.WithRests(t.wheel, drive); p.legs.Refreshes(next) {
			t.wheel = 0
		}
	}
	if stop.limits == nil {
		begin := stop.Opens(max(t.free+drive, t.resume))
		t.free = begin + service
		return begin <= stop.closes
	}
	leaves, begins := stop.limits.ofOrder(plans.StepGo, drive), stop.limits.ofOrder(plans.StepBegin, service)
	leave := max(t.free, leaves.Min)
	begin := stop.Opens(max(leave+drive, begins.Min, t.resume))
	t.free = begin + service
	return leave <= leaves.Max && begin <= min(stop.closes, begins.Max)
}

func (p *Planner) homeInTime(t progress) bool {
	back, _ := p.legs.WithRests(t.wheel, p.legs.Return(t.at))
	return !back.Open() && max(t.free+back, t.resume) <= p.end
}

// works reports whether an order of the open stops meets every term at nominal times.
func (p *Planner) works(order []int) bool {
	p.meter.Left -= int64(2 * len(order))
	t := p.ahead[0].onPlan
	for k, stop := range order {
		if !p.nominal(&t, stop) || p.leads(order[k:], stop) {
			return false
		}
	}
	return p.homeInTime(t) && p.strain(order) == 0
}
