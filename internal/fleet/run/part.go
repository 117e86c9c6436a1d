package run

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Part decides a part that has tours. It implements [part.Part].
type Part struct {
	part.State
	// day holds the trucks on their routes, and shares the state's facts. A truck's
	// place on its route is up to date unless it has news.
	day *itinerary.State
	// drivers goes with day.Trucks.
	drivers []driver
	// news marks the trucks that have reported since the last decision.
	news []bool
	// forecast and misses are those of the last decision.
	forecast *itinerary.Forecast
	misses   itinerary.Misses
	// told holds the misses that records have told of, by index.
	told []toldMiss
	// general is the notice for the misses that belong to no truck.
	general notice
	// warnedOf lists the reports still out that a warning has named, and warnings holds
	// those not yet written.
	warnedOf []plans.EventName
	warnings []explain.Warning
}

// driver is what one truck has been told.
type driver struct {
	// route is the order of stops that the records have told of, or else the planned one.
	route []int
	// made is how many stops the truck had made when it was last told where to go.
	made int
	// check is when the truck is next looked at if it stays silent.
	check  plans.Time
	notice notice
}

// NewPart returns a part whose trucks are on the routes that the compile found.
func NewPart(state part.State) *Part {
	day := itinerary.NewLayout(state.Source).NewState(state.Source.Routes)
	day.Facts = state.At.Facts
	day.Implied = state.Implied
	trucks := len(day.Trucks)
	p := &Part{State: state, day: day, news: slices.Repeat([]bool{true}, trucks), drivers: make([]driver, trucks)}
	for i := range p.drivers {
		// Subscribers know only the plan, so they must be told of any other route.
		p.drivers[i].route = slices.Sorted(slices.Values(day.Trucks[i].Order))
	}
	return p
}

func (p *Part) clone() *Part {
	twin := *p
	twin.day = p.day.Clone()
	twin.At.Facts = twin.day.Facts
	twin.Implied = twin.day.Implied
	twin.news = slices.Clone(p.news)
	twin.drivers = slices.Clone(p.drivers)
	twin.told = slices.Clone(p.told)
	twin.warnedOf = slices.Clone(p.warnedOf)
	return &twin
}

// Learn implements [part.Part].
func (p *Part) Learn(n stp.Node) {
	p.noteNews(n)
	// Only a stored record brings word of an order.
	if !p.Source.Problem.Events[n].Observed && !p.Implied[n] {
		p.noteOrder(n)
	}
}

func (p *Part) noteNews(n stp.Node) {
	if truck := p.day.Locate(n).Truck; truck != itinerary.NoTruck {
		p.news[truck] = true
	}
}

// noteOrder takes in that an event has been fired.
func (p *Part) noteOrder(n stp.Node) {
	location := p.day.Locate(n)
	if location.Truck == itinerary.NoTruck {
		return
	}
	p.day.Follow(int(location.Truck))
	if t := &p.day.Trucks[location.Truck]; location.Step == plans.StepGo && !t.Tour.Stops[location.Stop].Anywhere {
		p.drivers[location.Truck].made = t.Made()
	}
	if p.day.Focus != nil {
		p.day.Focus.Trucks[location.Truck] = true
	}
}

// truck returns a truck with its news taken in.
func (p *Part) truck(number int) *fleet.Truck {
	if p.news[number] {
		p.day.Follow(number)
	}
	return &p.day.Trucks[number]
}

// catchUp brings all trucks to now, and writes no record.
func (p *Part) catchUp(now plans.Time) {
	p.day.Now = now
	for number := range p.news {
		p.truck(number)
	}
}

// Prepare implements [part.Part].
func (p *Part) Prepare(now plans.Time) {
	p.catchUp(now)
	p.keep(p.day.Evaluate(p.timingBudget()))
}

func (p *Part) timingBudget() int64 { return itinerary.TimingBudget(p.Settings.Budget) }

// keep makes an evaluation the one that the next decision starts from.
func (p *Part) keep(evaluation *itinerary.Evaluation) {
	p.forecast = evaluation.Forecast
	p.misses = evaluation.Misses
	p.day.Hint = evaluation.Time
}

// Decide implements [part.Part]. It closes the steps that reports have overtaken, chooses
// the routes, and has the engine fire along them.
func (p *Part) Decide(step part.Step) {
	p.At.Now = step.Now
	p.day.Now = step.Now
	p.TakeNews()
	p.closeOvertaken(step)
	p.focusOnNews()
	evaluation := p.day.ChooseRoutes(itinerary.RouteOptions{Budget: p.Settings.Budget, Earliest: !p.Settings.Robust, Known: p.misses, News: p.news})
	p.announceRoutes(step)
	evaluation = p.fire(evaluation)
	p.listRetimed(step.Log, evaluation)
	p.keep(evaluation)
	clear(p.news)
	p.day.Focus = nil
	p.Wake = min(p.Wake, p.announceMisses(step))
	p.Wake = min(p.Wake, p.watchOverdue(evaluation))
}

// closeOvertaken writes an implied record for each step that a truck has passed without it.
func (p *Part) closeOvertaken(step part.Step) {
	for truck, news := range p.news {
		if !news {
			continue
		}
		for _, n := range p.day.Follow(truck) {
			r := p.Context(step.Catalog).Event(record.TypeImplied, n, p.day.Fact(n))
			if p.At.Facts.Known(n) {
				r.Corrects = new(p.At.Facts[n])
			}
			p.At.Facts[n] = r.At
			p.Implied[n] = true
			step.Log.Add(r)
		}
	}
}

// focusOnNews lets the next evaluations skip the trucks that have no news and no check due.
func (p *Part) focusOnNews() {
	if p.forecast == nil {
		return
	}
	trucks := slices.Clone(p.news)
	for i := range trucks {
		trucks[i] = trucks[i] || p.drivers[i].check <= p.day.Now
	}
	p.day.Focus = &itinerary.Focus{Trucks: trucks, Prior: p.forecast, Misses: p.misses}
}

// fire makes facts of the events that are live now, and sets the wake to the next firing.
// It returns the evaluation after them.
func (p *Part) fire(evaluation *itinerary.Evaluation) *itinerary.Evaluation {
	p.Fired = p.Fired[:0]
	for {
		p.day.Hint = evaluation.Time
		paused := p.firePauses()
		if paused {
			evaluation = p.day.Evaluate(p.timingBudget())
		}
		// The evaluation expects an overdue truck this instant. No other truck is held back on that hope.
		expected := evaluation
		if evaluation.Linked() && evaluation.AnyOverdue() {
			expected = p.day.Pessimistically().Evaluate(p.timingBudget())
		}
		live, next := expected.Fire(p.Settings.Robust)
		p.Wake = next
		if len(live) == 0 {
			return evaluation
		}
		p.day.Hint = expected.Time
		for _, n := range live {
			p.order(n)
		}
		evaluation = p.day.Evaluate(p.timingBudget())
	}
}

// order fires an event now.
func (p *Part) order(n stp.Node) {
	p.At.Facts[n] = p.At.Now
	p.Fired = append(p.Fired, n)
	p.noteOrder(n)
}

// listRetimed logs the trucks whose expected times differ from those of the last decision.
func (p *Part) listRetimed(log *record.Log, evaluation *itinerary.Evaluation) {
	for i := range p.day.Trucks {
		if p.news[i] || p.forecast == nil || evaluation.Shows(i) && !slices.Equal(p.forecast.Tables[i].Visits, evaluation.Tables[i].Visits) {
			log.Retimed = append(log.Retimed, p.day.Trucks[i].Tour.Truck)
		}
	}
}

// Finish implements [part.Part].
func (p *Part) Finish(step part.Step) {
	for _, warning := range p.warnings {
		step.Log.Add(p.words(step.Catalog).warning(warning))
	}
	p.warnings = nil
}

// Witness implements [part.Part].
func (p *Part) Witness() stp.Schedule {
	if p.forecast == nil {
		return p.Hint
	}
	return p.forecast.Schedule()
}

// Broken implements [part.Part].
func (p *Part) Broken() (broken []plans.ConstraintIndex) {
	p.catchUp(p.At.Now)
	for _, miss := range p.day.Broken() {
		broken = append(broken, miss.Index)
	}
	return broken
}
