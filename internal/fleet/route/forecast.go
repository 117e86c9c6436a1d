package route

import (
	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// stepsPerVisit is what one stop of a forecast costs on the meter.
const stepsPerVisit = 5

// forecast is how a truck is expected to fare up to some point of an order.
type forecast struct {
	free   normal          // when the truck gets to that point
	onPlan timing.Progress // the truck there if everything takes its nominal time
	// At nominal times, the last drive so far took lastDrive, and the last pause is over at pausesEnd.
	lastDrive, pausesEnd plans.Time

	misses float64 // the expected number of missed windows, by weight
	late   float64 // the expected lateness
	risk   float64 // the cost of both
	driven float64 // the cost of driving
	waited float64 // the cost of waiting
}

func (f *forecast) cost() float64 { return f.risk + f.driven + f.waited }

// forecastFrom renews the forecasts from one index of the order on, and returns the last.
func (p *Planner) forecastFrom(from int) forecast {
	f := p.ahead[from]
	for i := from; i < len(p.order); i++ {
		p.visit(&f, p.order[i])
		p.ahead[i+1] = f
	}
	p.goHome(&f)
	p.ahead[len(p.order)+1] = f
	return f
}

// visit moves a forecast past one more stop: on plan first, and then the uncertain time along the same steps.
func (p *Planner) visit(f *forecast, next int) {
	p.meter.Left -= stepsPerVisit
	stop := &p.stops[next]
	spent := p.timer.Visit(&f.onPlan, next, stop.given)
	if stop.Anywhere {
		p.meet(f, stop.closes, stop.weight)
		f.free.mean += float64(spent.Service)
		f.pausesEnd = f.onPlan.PausesEnd()
		return
	}
	if stop.limited() {
		span := stop.given.OrderSpan(plans.StepGo, spent.Drive)
		p.wait(f, span.Min)
		p.meet(f, span.Max, stop.weight)
	}
	p.drive(f, spent)
	closes := stop.closes
	if stop.limited() {
		span := stop.given.OrderSpan(plans.StepBegin, spent.Service)
		p.wait(f, span.Min)
		closes = min(closes, span.Max)
	}
	if len(stop.Windows) > 0 {
		p.wait(f, stop.opensFor(f.free.mean))
	}
	p.meet(f, closes, stop.weight)
	p.spend(f, spent.Service)
}

func (p *Planner) goHome(f *forecast) {
	p.drive(f, p.timer.Return(&f.onPlan, plans.Forever))
	p.meet(f, p.end, OvertimeWeight)
}

func (p *Planner) drive(f *forecast, spent timing.Spent) {
	f.lastDrive = spent.Drive
	f.driven += p.rates.driving * float64(spent.Drive)
	p.spend(f, spent.Drive)
	if p.legs.Pauses() {
		f.free.mean += float64(spent.Rests)
		p.wait(f, f.pausesEnd)
	}
}

// spend adds a drive or a service at the pace of the day.
func (p *Planner) spend(f *forecast, nominal plans.Time) {
	t := float64(nominal)
	f.free.mean += p.slowness * t
	f.free.variance += p.spread * t * t
}

func (p *Planner) wait(f *forecast, until plans.Time) {
	arrival := f.free.mean
	f.free = f.free.notBefore(float64(max(until, 0)))
	f.waited += p.rates.waiting * (f.free.mean - arrival)
}

// meet charges for the chance that the point comes after a deadline.
func (p *Planner) meet(f *forecast, deadline plans.Time, weight float64) {
	if deadline == plans.Forever || f.free.surelyBy(float64(deadline)) {
		return
	}
	late := f.free.over(float64(deadline))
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

// splice makes f the forecast with some stops in place of order[from:to]. It gives up
// once the cost is sure to reach a limit. If strict, it also gives up on a miss at
// nominal times, unless the order has one already.
func (p *Planner) splice(f *forecast, from, to int, stops []int, limit float64, strict bool) (cheaper bool) {
	n := len(p.order)
	*f = p.ahead[from]
	end := &p.ahead[n+1]
	strict = strict && end.onPlan.Missed == 0
	hopeless := func(yetToCome float64) bool { return f.cost()+yetToCome >= limit || strict && f.onPlan.Missed > 0 }
	for _, stop := range stops {
		p.visit(f, stop)
		if hopeless(end.driven - p.ahead[min(to+1, n+1)].driven) {
			return false
		}
	}
	for i := to; i < n; i++ {
		p.visit(f, p.order[i])
		was := &p.ahead[i+1]
		if f.onPlan.At != was.onPlan.At {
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
			return false
		}
	}
	p.goHome(f)
	return !hopeless(0)
}

// urgency discounts a deadline that is far off, as there will be other chances to
// save it. The end of the shift is not discounted, since all that is put off adds to it.
func (p *Planner) urgency(deadline plans.Time) float64 {
	if p.fading == 0 || deadline <= p.now || deadline == p.end {
		return 1
	}
	return 1 / (1 + p.fading*float64(deadline-p.now))
}
