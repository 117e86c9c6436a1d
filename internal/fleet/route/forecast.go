package route

import (
	"math"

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

const (
	// Beyond this many standard deviations a normal's tail counts as empty.
	farthest = 4
	// resolution is the number of table rows for each standard deviation.
	resolution = 16
)

// tail describes by how much a standard normal variable exceeds a threshold.
type tail struct {
	chance   float64 // that it does
	mean     float64 // of the excess, counted as zero where there is none
	variance float64 // likewise
}

var tails = func() (table [2*farthest*resolution + 2]tail) {
	for i := range table {
		z := float64(i)/resolution - farthest
		chance, density := math.Erfc(z/math.Sqrt2)/2, math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
		mean := density - z*chance
		table[i] = tail{chance, mean, (1+z*z)*chance - z*density - mean*mean}
	}
	return table
}()

// normal is an uncertain time, in milliseconds.
type normal struct{ mean, variance float64 }

// surelyBy reports whether the chance that the time exceeds a threshold counts as none.
func (n normal) surelyBy(threshold float64) bool {
	gap := threshold - n.mean
	return gap >= 0 && gap*gap >= farthest*farthest*n.variance
}

// over returns how the time exceeds a threshold.
func (n normal) over(threshold float64) tail {
	gap := threshold - n.mean
	if gap*gap >= farthest*farthest*n.variance {
		if gap >= 0 {
			return tail{}
		}
		return tail{1, -gap, n.variance}
	}
	deviation := math.Sqrt(n.variance)
	row := (gap/deviation + farthest) * resolution
	below, above, share := &tails[int(row)], &tails[int(row)+1], row-float64(int(row))
	return tail{
		chance:   below.chance + share*(above.chance-below.chance),
		mean:     (below.mean + share*(above.mean-below.mean)) * deviation,
		variance: (below.variance + share*(above.variance-below.variance)) * n.variance,
	}
}

// notBefore returns the later of the time and a fixed one, taken to be normal again.
func (n normal) notBefore(earliest float64) normal {
	excess := n.over(earliest)
	return normal{earliest + excess.mean, excess.variance}
}

// beyond returns the time given that it is later than a threshold. One that should
// long have come is taken to be later again by as much as it is overdue.
func (n normal) beyond(threshold float64) normal {
	const leastChance = 0.01
	excess := n.over(threshold)
	if excess.chance < leastChance {
		return normal{2*threshold - n.mean - max(0, min(threshold-n.mean, 2*math.Sqrt(n.variance))), n.variance / 4}
	}
	mean := excess.mean / excess.chance
	return normal{threshold + mean, max(0, (excess.variance+excess.mean*excess.mean)/excess.chance-mean*mean)}
}
