package route

import "github.com/dispatcher/dispatcher/plans"

// unknownWay is the time assumed for a leg that has none. An order that holds
// one is so bad that any other replaces it.
const unknownWay = plans.MaxTime

// stepsPerVisit is what one stop of a forecast costs on the meter.
const stepsPerVisit = 5

// forecast is how a truck is expected to fare up to some point of an order.
type forecast struct {
	at     int        // the last stop that was not a break
	free   normal     // when the truck gets to that point
	onPlan plans.Time // the same if everything takes its nominal time
	broken int        // deadlines that even nominal times miss
	misses float64    // the expected number of missed windows, by weight
	risk   float64    // the cost of those and of lateness
	driven float64    // the cost of driving
	waited float64    // the cost of waiting
}

func (f *forecast) cost() float64 { return f.risk + f.driven + f.waited }

// foresee renews the forecasts from one place of the order on, and returns the last.
func (p *Planner) foresee(from int) forecast {
	f := p.ahead[from]
	for i := from; i < len(p.order); i++ {
		p.visit(&f, p.order[i])
		p.ahead[i+1] = f
	}
	p.goHome(&f)
	p.ahead[len(p.order)+1] = f
	return f
}

// visit moves a forecast past one more stop.
func (p *Planner) visit(f *forecast, next int) {
	p.meter.Left -= stepsPerVisit
	stop := &p.stops[next]
	drive, service := p.legs.Drive(f.at, next), p.legs.Service(f.at, next)
	if stop.limits != nil {
		p.within(f, stop.limits.ofOrder(plans.StepGo, min(drive, unknownWay)), stop.weight)
	}
	p.drive(f, drive)
	closes := stop.closes
	if stop.limits != nil {
		span := stop.limits.ofOrder(plans.StepBegin, service)
		p.wait(f, span.Min)
		f.onPlan, closes = max(f.onPlan, span.Min), min(closes, span.Max)
	}
	if len(stop.Windows) > 0 {
		p.wait(f, stop.opensFor(f.free.mean))
		f.onPlan = stop.Opens(f.onPlan)
	}
	f.meet(closes, stop.weight)
	p.spend(f, service)
	f.at = p.legs.Past(f.at, next)
}

// ofOrder returns the span of an order, given how long its report takes.
func (l *Limits) ofOrder(order plans.Step, takes plans.Time) plans.Interval {
	own, report := l[order], l[order+1]
	if !report.Max.Open() {
		own.Max = min(own.Max, report.Max-takes)
	}
	return plans.Interval{Min: max(own.Min, report.Min-takes), Max: own.Max}
}

func (p *Planner) goHome(f *forecast) {
	p.drive(f, p.legs.Return(f.at))
	f.meet(p.end, OvertimeWeight)
}

func (p *Planner) drive(f *forecast, nominal plans.Time) {
	if nominal.Open() {
		nominal = unknownWay
		f.broken++
	}
	f.driven += p.rates.driving * float64(nominal)
	p.spend(f, nominal)
}

func (p *Planner) spend(f *forecast, nominal plans.Time) {
	t := float64(nominal)
	f.free.mean += p.slowness * t
	f.free.variance += p.spread * t * t
	f.onPlan += nominal
}

func (p *Planner) wait(f *forecast, until plans.Time) {
	arrival := f.free.mean
	f.free = f.free.notBefore(float64(max(until, 0)))
	f.waited += p.rates.waiting * (f.free.mean - arrival)
}

func (p *Planner) within(f *forecast, span plans.Interval, weight float64) {
	p.wait(f, span.Min)
	f.onPlan = max(f.onPlan, span.Min)
	f.meet(span.Max, weight)
}

// meet charges for the chance that the point comes after a deadline.
func (f *forecast) meet(deadline plans.Time, weight float64) {
	if deadline == plans.Forever {
		return
	}
	if f.onPlan > deadline {
		f.broken++
	}
	late := f.free.over(float64(deadline))
	f.misses += weight * late.chance
	f.risk += weight * (late.chance + late.mean/latenessPerMiss)
}

// opensFor returns the opening of the window that an arrival is expected to use.
func (s *stop) opensFor(arrival float64) plans.Time {
	for _, window := range s.Windows {
		if arrival <= float64(window.Max) {
			return window.Min
		}
	}
	return 0
}

// nominal returns when a truck that is free at one stop is done with the next,
// and whether that is in time.
func (p *Planner) nominal(at int, free plans.Time, next int) (done plans.Time, inTime bool) {
	stop, drive, service := &p.stops[next], p.legs.Drive(at, next), p.legs.Service(at, next)
	if drive.Open() {
		return free + unknownWay, false
	}
	if stop.limits == nil {
		begin := stop.Opens(free + drive)
		return begin + service, begin <= stop.closes
	}
	leaves, begins := stop.limits.ofOrder(plans.StepGo, drive), stop.limits.ofOrder(plans.StepBegin, service)
	leave := max(free, leaves.Min)
	begin := stop.Opens(max(leave+drive, begins.Min))
	return begin + service, leave <= leaves.Max && begin <= min(stop.closes, begins.Max)
}

func (p *Planner) homeInTime(at int, free plans.Time) bool {
	back := p.legs.Return(at)
	return !back.Open() && free+back <= p.end
}

// works reports whether an order of the open stops meets every term at nominal times.
func (p *Planner) works(order []int) bool {
	p.meter.Left -= int64(2 * len(order))
	at, free := p.ahead[0].at, p.ahead[0].onPlan
	for k, stop := range order {
		done, inTime := p.nominal(at, free, stop)
		if !inTime || p.leads(order[k:], stop) {
			return false
		}
		at, free = p.legs.Past(at, stop), done
	}
	return p.homeInTime(at, free) && p.strain(order) == 0
}
