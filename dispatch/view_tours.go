package dispatch

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// toursView is the insight into a part with tours.
type toursView struct {
	*view
	// board is on the routes of the answer. If they do not work, they are the best that were found.
	board *itinerary.Board
	// driven is that board with nothing conceded.
	driven *itinerary.Board
	policy Policy
	// live is set for a run. counted is set if the compile's count of labelings still stands.
	live, counted bool
}

// tourBudgets returns the default steps for the verdict on one part with tours,
// and for all else that is asked of it. They keep a whole answer within a second.
func (s *Situation) tourBudgets() (forVerdict, forRest compile.Budget) {
	const fullShares = 2
	var parts compile.Budget
	for _, part := range s.form.Parts() {
		if part.Tours != nil {
			parts++
		}
	}
	return compile.TourBudget * fullShares / max(parts, fullShares), compile.TourBudget * 3 / 4 / max(parts, 1)
}

// openTours gives a view its verdict. It tells of one truck's events, or for NoTruck of all.
func (s *Situation) openTours(v *view, state *snapshot, truck int, forVerdict compile.Budget) {
	c := state.convoyAt(v.source, s.now)
	t := &toursView{view: v, board: c.board, policy: s.options.Policy, live: state.convoy != nil}
	v.insight, v.at.Facts = t, make(stp.Schedule, len(state.facts))
	for n := range v.at.Facts {
		if v.at.Facts[n] = c.board.Fact(stp.Node(n)); state.facts[n] != stp.Pending {
			v.at.Facts[n] = state.facts[n]
		}
	}
	v.meter.Left = int64(forVerdict)
	fresh := s.now == 0 && state.convoy == nil && !slices.ContainsFunc(state.facts[1:], func(t plans.Time) bool { return t != stp.Pending })
	var outlook *itinerary.Outlook
	if t.live {
		if truck != itinerary.NoTruck {
			c.news[truck] = true
			c.focus()
		}
		outlook = c.board.Outlook(t.timingBudget())
	}
	var space *itinerary.Space
	switch t.driven = t.board; {
	case t.live && (len(c.misses) > 0 || len(outlook.Misses) == 0):
		v.givenUp = t.words().concessions(slices.DeleteFunc(slices.Clone(outlook.Misses), func(m itinerary.Miss) bool {
			return truck != itinerary.NoTruck && m.Truck != truck
		}))
		space, t.board, v.verdict = outlook.Conceded(truck, &v.meter)
		if v.verdict != search.Feasible {
			v.verdict = search.Undecided
		}
	case fresh && v.source.Verdict != search.Feasible:
		v.verdict = v.source.Verdict
	default:
		c.board.Focus = nil
		if t.board, v.verdict = c.board.Seek(&v.meter); v.verdict != search.Feasible {
			t.board = c.board.Best(t.board, &search.Meter{Left: int64(min(compile.QuickBudget, forVerdict))})
		}
		if t.driven = t.board; v.verdict == search.Feasible {
			space, v.verdict = t.board.NewSpace(truck, &v.meter)
		}
	}
	v.space = space
	t.counted = fresh && v.source.AllCounted
}

func (t *toursView) timingBudget() int64 { return itinerary.TimingBudget(int64(decisionBudget)) }

func (t *toursView) words() tourWords { return tourWords{t.view.words, t.board} }

// expected returns the times that the dispatcher reckons with.
func (t *toursView) expected() stp.Schedule {
	board := t.driven
	if t.live {
		board = board.Warily()
	}
	outlook := board.Outlook(t.timingBudget())
	forecast := outlook.Forecast
	if t.live && t.policy == Robust {
		forecast = outlook.WithSlack()
	}
	times := forecast.Schedule()
	for n, fact := range t.at.Facts {
		if fact != stp.Pending {
			times[n] = fact
		}
	}
	return times
}

func (t *toursView) routes() (routes []Route) {
	for i := range t.board.Trucks {
		truck := &t.board.Trucks[i]
		routes = append(routes, Route{truck.Tour.Truck, append([]plans.StopName{}, stopNames(truck, truck.Head.Rank)...)})
	}
	return routes
}

func (t *toursView) best() itinerary.Misses { return t.board.Outlook(t.timingBudget()).Misses }

func (t *toursView) misses() []Concession { return t.words().concessions(t.best()) }

func (t *toursView) explain() (*Conflict, []plans.ConstraintIndex) {
	causes, irreducible := t.board.Explain(&t.meter)
	indexes := []plans.ConstraintIndex{}
	for _, cause := range causes {
		indexes = append(indexes, cause.Index)
	}
	return t.words().conflict(causes, irreducible, t.board.Overload(causes, t.timingBudget()), t.best()), indexes
}

func (t *toursView) survivors() (*big.Int, bool) {
	if t.counted {
		return t.source.Count()
	}
	return t.board.Count(&t.meter)
}

func (t *toursView) why(n stp.Node) (r Reason, exact bool) {
	board := t.board.AtNow(n)
	_, verdict := board.Seek(&t.meter)
	return t.reason(n, verdict, t.window(n), func() (*Conflict, string) {
		causes, irreducible := board.Explain(&t.meter)
		conflict, names := t.words().citeAll(causes)
		if conflict.Irreducible = irreducible; len(causes) == 0 {
			names = "what its truck has to do first"
		}
		return conflict, fmt.Sprintf("because of %s.", names)
	}), verdict != search.Undecided
}
