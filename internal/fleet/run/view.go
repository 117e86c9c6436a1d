package run

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// view implements [part.Answers] for a part with tours.
type view struct {
	// words.day is on the routes of the answer, without what a run has given up. If no
	// routes work, it is on the best that were found.
	words
	// whole is that day with nothing given up.
	whole  *itinerary.State
	source *form.Part
	// live is set for a run, and robust if that is its policy.
	live, robust bool
	// atOutset is set if nothing has happened, so that what the compile found still holds.
	atOutset bool

	meter search.Meter
	// budget is for each thing that is asked. If it is zero, each gets half of what is spare.
	budget, spare int64
}

// viewTiming is the budget for working out the times along given routes.
var viewTiming = itinerary.TimingBudget(part.DefaultBudget)

func (s snapshot) Open(q part.Query) part.View {
	p := s.resume(q.Source, q.Settings, q.Now)
	known := func(t plans.Time) bool { return t != stp.Pending }
	v := &view{
		words: p.words(q.Catalog), whole: p.day, source: q.Source, live: s.live != nil, robust: q.Settings.Robust,
		atOutset: q.Now == 0 && s.live == nil && !slices.ContainsFunc(s.facts[1:], known),
		meter:    search.Meter{Stop: q.Stop}, budget: q.Budget,
	}
	// Supposed facts may imply steps that no record has closed.
	v.At.Facts = slices.Clone(s.facts)
	for n, fact := range s.facts {
		if !known(fact) {
			v.At.Facts[n] = p.day.Fact(stp.Node(n))
		}
	}
	// These shares keep a whole answer within about a second.
	v.meter.Left = cmp.Or(q.Budget, q.TourBudget*2/max(q.TourParts, 2))
	v.spare = q.TourBudget * 3 / 4 / q.TourParts

	opened := part.View{Context: v.Context, Answers: v}
	opened.Schedules, opened.GivenUp, opened.Verdict = v.solve(p, p.day.Truck(q.Truck))
	v.meter.Left = 0
	return opened
}

// solve finds the routes of the answer. The space tells of one truck's events, or for NoTruck of all.
func (v *view) solve(p *Part, truck int) (space *itinerary.Space, givenUp []record.Concession, verdict search.Verdict) {
	if v.live {
		if truck != itinerary.NoTruck {
			p.news[truck] = true
			p.focusOnNews()
		}
		// The run's own routes stand, unless they miss something and the run has given up nothing yet.
		if evaluation := p.day.Evaluate(viewTiming); len(p.misses) > 0 || len(evaluation.Misses) == 0 {
			return v.concede(evaluation, truck)
		}
		p.day.Focus = nil
	}
	if v.atOutset && v.source.Verdict != search.Feasible {
		return nil, nil, v.source.Verdict
	}
	budget := v.meter.Left
	v.day, verdict = p.day.FindRoutes(&v.meter)
	if verdict == search.Feasible {
		space, verdict = v.day.NewSpace(truck, &v.meter)
	} else {
		v.day = p.day.BestRoutes(v.day, &search.Meter{Left: min(part.DefaultBudget, budget)})
	}
	v.whole = v.day
	return space, nil, verdict
}

// concede is solve for routes that are given, with their misses given up.
func (v *view) concede(evaluation *itinerary.Evaluation, truck int) (space *itinerary.Space, givenUp []record.Concession, verdict search.Verdict) {
	ofOthers := func(m itinerary.Miss) bool { return truck != itinerary.NoTruck && m.Truck != truck }
	givenUp = v.concessions(slices.DeleteFunc(slices.Clone(evaluation.Misses), ofOthers))
	space, v.day, verdict = evaluation.RelaxedSpace(truck, &v.meter)
	if verdict != search.Feasible {
		verdict = search.Undecided
	}
	return space, givenUp, verdict
}

func (v *view) Refill() {
	if v.budget != 0 {
		v.meter.Left = v.budget
		return
	}
	const fewest = 100_000
	v.spare += max(0, v.meter.Left)
	v.meter.Left = max(fewest, v.spare/2)
	v.spare -= v.meter.Left
}

func (v *view) Expected() stp.Schedule {
	day := v.whole
	if v.live {
		day = day.Pessimistically()
	}
	evaluation := day.Evaluate(viewTiming)
	forecast := evaluation.Forecast
	if v.live && v.robust {
		forecast = evaluation.WithSlack()
	}
	times := forecast.Schedule()
	for n, fact := range v.At.Facts {
		if fact != stp.Pending {
			times[n] = fact
		}
	}
	return times
}

func (v *view) Routes() (routes []record.Route) {
	for i := range v.day.Trucks {
		t := &v.day.Trucks[i]
		routes = append(routes, record.Route{Truck: t.Tour.Truck, Stops: stopNames(t)[t.Head.Rank:]})
	}
	return routes
}

func (v *view) Misses() []record.Concession { return v.concessions(v.day.Evaluate(viewTiming).Misses) }

func (v *view) Explain() (*record.Conflict, []plans.ConstraintIndex) {
	causes, irreducible := v.day.Explain(&v.meter)
	indexes := []plans.ConstraintIndex{}
	for _, cause := range causes {
		indexes = append(indexes, cause.Index)
	}
	return v.conflict(causes, irreducible, v.day.Overload(causes, viewTiming), v.day.Evaluate(viewTiming).Misses), indexes
}

func (v *view) Survivors() (*big.Int, bool) {
	if v.atOutset && v.source.AllCounted {
		return v.source.Count()
	}
	return v.day.Count(&v.meter)
}

func (v *view) Why(n stp.Node, window plans.Intervals) (r record.Reason, exact bool) {
	day := v.day.WithEventNow(n)
	_, verdict := day.FindRoutes(&v.meter)
	because := func() *record.Conflict {
		conflict, names := v.citeAll(day.Explain(&v.meter))
		conflict.Message = fmt.Sprintf("because of %s.", cmp.Or(names, "what its truck has to do first"))
		return conflict
	}
	return v.Reason(n, verdict, window, because), verdict != search.Undecided
}
