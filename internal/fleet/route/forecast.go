package route

import "github.com/dispatcher/dispatcher/plans"

// unknownWay is the time assumed for a leg that has none. An order that holds
// one is so bad that any other replaces it.
const unknownWay = plans.MaxTime

// stepsPerVisit is what one stop of a forecast costs on the meter.
const stepsPerVisit = 5

// forecast is how a truck is expected to fare up to some point of an order.
type forecast struct {
	free   normal   // when the truck gets to that point
	onPlan progress // the same if everything takes its nominal time
	broken int      // deadlines that even nominal times miss
	misses float64  // the expected number of missed windows, by weight
	late   float64  // the expected lateness
	risk   float64  // the cost of both
	driven float64  // the cost of driving
	waited float64  // the cost of waiting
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
	if stop.Anywhere {
		p.pause(f, stop)
		return
	}
	drive, service := p.legs.Drive(f.onPlan.at, next), p.legs.Service(f.onPlan.at, next)
	if stop.limits != nil {
		p.within(f, stop.limits.ofOrder(plans.StepGo, min(drive, unknownWay)), stop.weight)
	}
	if p.drive(f, drive); p.legs.Pauses() && p.legs.Refreshes(next) {
		f.onPlan.wheel = 0
	}
	closes := stop.closes
	if stop.limits != nil {
		span := stop.limits.ofOrder(plans.StepBegin, service)
		p.wait(f, span.Min)
		f.onPlan.free, closes = max(f.onPlan.free, span.Min), min(closes, span.Max)
	}
	if len(stop.Windows) > 0 {
		p.wait(f, stop.opensFor(f.free.mean))
		f.onPlan.free = stop.Opens(f.onPlan.free)
	}
	p.meet(f, closes, stop.weight)
	p.spend(f, service)
	f.onPlan.at = p.legs.Past(f.onPlan.at, next)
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
	p.drive(f, p.legs.Return(f.onPlan.at))
	p.meet(f, p.end, OvertimeWeight)
}

func (p *Planner) drive(f *forecast, nominal plans.Time) {
	if nominal.Open() {
		nominal = unknownWay
		f.broken++
	}
	f.driven += p.rates.driving * float64(nominal)
	if p.spend(f, nominal); p.legs.Pauses() {
		var takes plans.Time
		takes, f.onPlan.wheel = p.legs.WithRests(f.onPlan.wheel, nominal)
		f.free.mean += float64(takes - nominal)
		p.wait(f, f.onPlan.resume)
		f.onPlan.free = max(f.onPlan.free+takes-nominal, f.onPlan.resume)
	}
}

// pause moves a forecast past a break by the roadside.
func (p *Planner) pause(f *forecast, s *stop) {
	onPlan := f.onPlan.free
	f.onPlan.free = s.Opens(max(onPlan, f.onPlan.resume))
	p.meet(f, s.closes, s.weight)
	f.free.mean += float64(s.Service)
	f.onPlan.free, f.onPlan.resume = onPlan+s.Service, f.onPlan.free+s.Service
}

func (p *Planner) spend(f *forecast, nominal plans.Time) {
	t := float64(nominal)
	f.free.mean += p.slowness * t
	f.free.variance += p.spread * t * t
	f.onPlan.free += nominal
}

func (p *Planner) wait(f *forecast, until plans.Time) {
	arrival := f.free.mean
	f.free = f.free.notBefore(float64(max(until, 0)))
	f.waited += p.rates.waiting * (f.free.mean - arrival)
}

func (p *Planner) within(f *forecast, span plans.Interval, weight float64) {
	p.wait(f, span.Min)
	f.onPlan.free = max(f.onPlan.free, span.Min)
	p.meet(f, span.Max, weight)
}

// meet charges for the chance that the point comes after a deadline.
func (p *Planner) meet(f *forecast, deadline plans.Time, weight float64) {
	if deadline == plans.Forever {
		return
	}
	if f.onPlan.free > deadline {
		f.broken++
	}
	late := f.free.over(float64(deadline))
	if late.chance == 0 {
		return
	}
	f.misses += weight * late.chance
	f.late += late.mean
	f.risk += weight * p.urgency(deadline) * (late.chance + late.mean/latenessPerMiss)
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

// splice returns the last forecast of the order with other stops in the place of
// some of its own, if that costs less than a limit. If strict, it also gives up on
// a miss at nominal times where the order has none.
func (p *Planner) splice(from, to int, stops []int, limit float64, strict bool) (f forecast, cheaper bool) {
	n := len(p.order)
	f, end := p.ahead[from], &p.ahead[n+1]
	strict = strict && end.broken == 0
	hopeless := func(yetToCome float64) bool { return f.cost()+yetToCome >= limit || strict && f.broken > 0 }
	for _, stop := range stops {
		if p.visit(&f, stop); hopeless(end.driven - p.ahead[min(to+1, n+1)].driven) {
			return f, false
		}
	}
	for i := to; i < n; i++ {
		p.visit(&f, p.order[i])
		was := &p.ahead[i+1]
		if f.onPlan.at != was.onPlan.at {
			continue
		}
		yetToCome := end.driven - was.driven
		// A truck that is no earlier here will fare no better from here on, and
		// one that is earlier will wait no less.
		later := f.free.mean - was.free.mean
		if later >= 0 && f.free.variance >= 0.9*was.free.variance {
			yetToCome += end.risk - was.risk
		}
		if hopeless(yetToCome + max(0, end.waited-was.waited-p.rates.waiting*max(0, later))) {
			return f, false
		}
	}
	p.goHome(&f)
	return f, !hopeless(0)
}

// urgency discounts a deadline that is far off, as there will be other chances to
// save it. The end of the shift is where all that is put off comes due.
func (p *Planner) urgency(deadline plans.Time) float64 {
	if p.fading == 0 || deadline <= p.now || deadline == p.end {
		return 1
	}
	return 1 / (1 + p.fading*float64(deadline-p.now))
}
