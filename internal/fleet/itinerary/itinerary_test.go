package itinerary_test

import (
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// Truck u must wait for t to finish b, which t has listed last.
const linked = `
unit: m
travel: {places: [yard, a, b, c], times: [[0,10,10,10], [10,0,10,10], [10,10,0,10], [10,10,10,0]]}
constraints: [{from: b.done, to: c.begin, min: 0}]
tours:
  - {truck: t, from: yard, stops: [{name: a, service: 5}, {name: b, service: 5}]}
  - {truck: u, from: yard, stops: [{name: c, window: [0, `

func newState(t *testing.T, closes string) (*itinerary.State, *form.Form) {
	t.Helper()
	plan, err := plans.ParseCompact("plan", []byte(linked+closes+"]}]}"))
	if err != nil {
		t.Fatal(err)
	}
	f := form.New(plans.NewCatalog(plan))
	return itinerary.NewLayout(f.Parts()[0]).NewState(nil), f
}

func plenty() *search.Meter { return &search.Meter{Left: 10_000_000} }

func TestEvaluationHasTheTrueAmountOfAMiss(t *testing.T) {
	st, f := newState(t, "20")
	evaluation := st.Evaluate(plenty().Left)
	begin, _ := f.Locate("c.begin")
	if len(evaluation.Misses) != 1 || evaluation.Misses[0].By != 10*plans.Minute || evaluation.Misses[0].Key.Stop != "c" || evaluation.Time(begin.Node) != 30*plans.Minute {
		t.Errorf("c begins at %v with the misses %+v, want ten minutes late at 30", evaluation.Time(begin.Node), evaluation.Misses)
	}
}

func TestFindRoutesProvesOnlyWhatItHasSearched(t *testing.T) {
	st, _ := newState(t, "20")
	if found, verdict := st.FindRoutes(plenty()); verdict != search.Feasible || !slices.Equal(found.Routes()[0], []int{1, 0}) {
		t.Errorf("the verdict is %v on %v, want b first", verdict, found.Routes())
	}
	st, _ = newState(t, "14")
	if _, verdict := st.FindRoutes(plenty()); verdict != search.Infeasible {
		t.Errorf("the verdict is %v, though b is not done before 15", verdict)
	}
	if _, verdict := st.FindRoutes(&search.Meter{Left: 5000}); verdict != search.Undecided {
		t.Errorf("the verdict is %v with no steps to search", verdict)
	}
}

func TestWindowsCoverEveryRoute(t *testing.T) {
	st, f := newState(t, "30")
	space, _ := st.NewSpace(itinerary.NoTruck, plenty())
	windows, exact := space.Windows()
	done, _ := f.Locate("b.done")
	if want := (plans.Intervals{{Min: 15 * plans.Minute, Max: 30 * plans.Minute}}); !exact || !slices.Equal(windows[done.Node], want) {
		t.Errorf("b is done in %v, exact %v; want %v, though the listed route has only 30", windows[done.Node], exact, want)
	}
}
