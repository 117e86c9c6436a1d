package route

import "github.com/dispatcher/dispatcher/plans"

// The events of a stop, as indexes into its limits.
const (
	leaving = iota
	arriving
	beginning
	finishing
)

// unknownWay is the time assumed for a leg that has none. An order that holds
// one is so bad that any other replaces it.
const unknownWay = plans.MaxTime

// forecast is how a truck is expected to fare up to some point of an order.
type forecast struct {
	at     int        // the last stop that was not a break
	free   normal     // when the truck gets to that point
	onPlan plans.Time // the same if everything takes its nominal time
	broken int        // deadlines that even nominal times miss
	misses float64    // the expected number of missed windows, by weight
	risk   float64    // the cost of those and of lateness
	driven float64    // the cost of driving
}

func (f *forecast) cost() float64 { return f.risk + f.driven }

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
	p.steps++
	stop := &p.stops[next]
	stop.limit(f, leaving)
	p.drive(f, p.legs.Drive(f.at, next))
	stop.limit(f, arriving)
	stop.limit(f, beginning)
	if len(stop.Windows) > 0 {
		f.meet(stop.closes, stop.weight)
		f.free, f.onPlan = f.free.notBefore(stop.opensFor(f.free.mean)), stop.Opens(f.onPlan)
	}
	p.spend(f, p.legs.Service(f.at, next))
	stop.limit(f, finishing)
	f.at = p.legs.Past(f.at, next)
}

func (p *Planner) goHome(f *forecast) {
	p.drive(f, p.legs.Return(f.at))
	f.meet(p.legs.Tour.LatestReturn(), overtimeWeight)
}

func (p *Planner) drive(f *forecast, nominal plans.Time) {
	if nominal.Open() {
		nominal = unknownWay
		f.broken++
	}
	f.driven += p.driveCost * float64(nominal)
	p.spend(f, nominal)
}

func (p *Planner) spend(f *forecast, nominal plans.Time) {
	t := float64(nominal)
	f.free.mean += p.slowness * t
	f.free.variance += p.spread * t * t
	f.onPlan += nominal
}

// meet charges for the chance that the point comes after a deadline.
func (f *forecast) meet(deadline plans.Time, weight float64) {
	if f.onPlan > deadline {
		f.broken++
	}
	late := f.free.over(float64(deadline))
	f.misses += weight * late.chance
	f.risk += weight * (late.chance + late.mean/latenessPerMiss)
}

func (s *stop) limit(f *forecast, event int) {
	if s.limits != nil {
		f.within(s.limits[event], s.weight)
	}
}

func (f *forecast) within(span plans.Interval, weight float64) {
	f.meet(span.Max, weight)
	f.free, f.onPlan = f.free.notBefore(float64(span.Min)), max(f.onPlan, span.Min)
}

// opensFor returns the opening of the window that an arrival is expected to use.
func (s *stop) opensFor(arrival float64) float64 {
	for _, window := range s.Windows {
		if arrival <= float64(window.Max) {
			return float64(max(window.Min, 0))
		}
	}
	return 0
}
