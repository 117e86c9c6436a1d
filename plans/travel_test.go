package plans_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

func somewhere(random *rand.Rand) plans.Point {
	return plans.Point{Latitude: 52.4 + random.Float64()/5, Longitude: 13.2 + random.Float64()/3}
}

// fleetByCoordinates returns a plan in which all vans share one sparse table. Each stop has a place of its own.
func fleetByCoordinates(random *rand.Rand, vans, stopsEach int, handover bool) *plans.Plan {
	travel := &plans.Travel{Places: []plans.Place{"depot"}, Points: map[plans.Place]plans.Point{"depot": somewhere(random)}, SpeedKmh: 25}
	plan := &plans.Plan{Handover: handover}
	for van := range vans {
		tour := plans.Tour{Truck: plans.Agent(fmt.Sprint("van", van)), From: "depot", To: "depot", Travel: travel}
		for range stopsEach {
			place := plans.Place(fmt.Sprint("p", len(travel.Places)))
			travel.Places = append(travel.Places, place)
			travel.Points[place] = somewhere(random)
			tour.Stops = append(tour.Stops, plans.Stop{Name: plans.StopName(place), Place: place, Service: minute})
		}
		plan.Tours = append(plan.Tours, tour)
	}
	return plan
}

func newStopsByCoordinates(random *rand.Rand, count, vans int) (a plans.Amendment) {
	for i := range count {
		name := fmt.Sprint("new", i)
		stop := plans.Stop{Name: plans.StopName(name), Place: plans.Place(name)}
		a.AddStops = append(a.AddStops, plans.NewStop{Truck: plans.Agent(fmt.Sprint("van", i%vans)), Stop: stop, At: new(somewhere(random))})
	}
	return a
}

func asJSON(t testing.TB, plan *plans.Plan) []byte {
	t.Helper()
	text, err := json.Marshal(plan)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func readWith(t testing.TB, parse func(string, []byte) (*plans.Plan, error), text []byte) *plans.Plan {
	t.Helper()
	plan, err := parse("plan.json", text)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// drivesOf returns each tour's table as a matrix, whatever its form.
func drivesOf(plan *plans.Plan) (drives [][]plans.Time) {
	for _, tour := range plan.Tours {
		for _, from := range tour.Travel.Places {
			var row []plans.Time
			for _, to := range tour.Travel.Places {
				row = append(row, tour.Travel.Drive(from, to))
			}
			drives = append(drives, row)
		}
	}
	return drives
}

// randomTravelChange changes legs, adds stops in every way, and takes stops and trucks away.
func randomTravelChange(random *rand.Rand, plan *plans.Plan, round int) (a plans.Amendment) {
	tour := func() *plans.Tour { return &plan.Tours[random.IntN(len(plan.Tours))] }
	places := tour().Travel.Places
	place := func() plans.Place { return places[random.IntN(len(places))] }
	drive := func() plans.Time {
		return []plans.Time{forever, forever, 0, 7 * minute, 400 * 24 * plans.Hour}[random.IntN(5)]
	}
	for range random.IntN(3) * random.IntN(5) {
		a.Legs = append(a.Legs, plans.Leg{From: place(), To: place(), Takes: drive()})
	}
	for i := range random.IntN(3) {
		name := fmt.Sprint("new", round, "-", i)
		added := plans.NewStop{Truck: tour().Truck, Stop: plans.Stop{Name: plans.StopName(name), Place: plans.Place(name)}}
		if random.IntN(3) == 0 {
			added.Stop.Place = place()
		}
		if random.IntN(4) > 0 {
			point, known := tour().Travel.Points[added.Stop.Place]
			if !known {
				point = somewhere(random)
			}
			added.At = &point
		}
		if added.At == nil || random.IntN(3) == 0 {
			added.DriveIn = map[plans.Place]plans.Time{"depot": 3 * minute, place(): drive(), place(): minute}
		}
		a.AddStops = append(a.AddStops, added)
	}
	if stops := tour().Stops; len(stops) > 0 && random.IntN(3) == 0 {
		a.CancelStops = append(a.CancelStops, stops[random.IntN(len(stops))].Name)
	}
	if random.IntN(12) == 0 {
		a.RemoveTrucks = append(a.RemoveTrucks, tour().Truck)
	}
	return a
}

func TestASparseTableMeansWhatItsMatrixDoes(t *testing.T) {
	applied := 0
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		built := fleetByCoordinates(random, 3, 2, seed%2 == 0)
		built.Tours[0].KeepOrder = true
		text := asJSON(t, built)
		sparse, filled := readWith(t, plans.ParseSparse, text), readWith(t, plans.ParseCompact, text)
		for round := range 8 {
			change := randomTravelChange(random, filled, round)
			before := drivesOf(filled)
			nextSparse, sparseErr := sparse.Amend(change, nil)
			nextFilled, filledErr := filled.Amend(change, nil)
			wantSame(t, fmt.Sprint(sparseErr), fmt.Sprint(filledErr))
			if !slices.EqualFunc(drivesOf(sparse), before, slices.Equal) || !slices.EqualFunc(drivesOf(filled), before, slices.Equal) {
				t.Fatalf("seed %d: the amendment changed the plan that it was applied to", seed)
			}
			if sparseErr != nil || filledErr != nil {
				continue
			}
			applied++
			sparse, filled = nextSparse, nextFilled
			for i := range sparse.Tours {
				if sparse.Tours[i].Travel.Times != nil || filled.Tours[i].Travel.Times == nil {
					t.Fatalf("seed %d: a table has changed its form", seed)
				}
			}
			text = asJSON(t, sparse)
			wantSame(t, string(text), string(asJSON(t, filled)))
			for _, plan := range []*plans.Plan{sparse, readWith(t, plans.ParseSparse, text), readWith(t, plans.Parse, text)} {
				if !slices.EqualFunc(drivesOf(plan), drivesOf(filled), slices.Equal) {
					t.Fatalf("seed %d, round %d: the drives differ in %s", seed, round, text)
				}
			}
		}
	}
	if applied < 200 {
		t.Errorf("only %d amendments were applied", applied)
	}
}

func TestDrivesAreThoseOfTheHaversineFormulaToTheSecond(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, kmh := range []float64{0.1, 25, 10_000} {
		for _, degrees := range []float64{0.001, 0.3, 6, 180} {
			for _, centre := range []plans.Point{{Latitude: 52, Longitude: 13}, {Latitude: -89, Longitude: 180}} {
				plan := fleetByCoordinates(random, 1, 150, false)
				travel := plan.Tours[0].Travel
				travel.SpeedKmh = kmh
				for _, place := range travel.Places {
					travel.Points[place] = plans.Point{
						Latitude:  min(90, centre.Latitude+degrees*random.Float64()),
						Longitude: math.Remainder(centre.Longitude+degrees*(random.Float64()-0.5), 360),
					}
				}
				legs, stops := plan.Legs()[0], plan.Tours[0].Stops
				for from := range stops {
					for to := range stops {
						p, q := travel.Points[stops[from].Place], travel.Points[stops[to].Place]
						if got := legs.Drive(from, to); got != p.DriveTo(q, kmh) || got != q.DriveTo(p, kmh) {
							t.Fatalf("from %v to %v at %v km/h: got %v; want %v both ways", p, q, kmh, got, p.DriveTo(q, kmh))
						}
					}
				}
			}
		}
	}
}

func TestSharedLegsOfASparseTableGiveTheDrivesOfItsMatrix(t *testing.T) {
	built := fleetByCoordinates(rand.New(rand.NewPCG(2, 0)), 10, 30, true)
	built.Tours[0].Travel.Exceptions = map[plans.Place]map[plans.Place]plans.Time{"p1": {"p9": forever}, "p9": {"p1": plans.MaxTime}, "p2": {"depot": 1}}
	built.Tours[1].From = "p7"
	delete(built.Tours[0].Travel.Points, "p300")
	built.Tours[9].Stops = built.Tours[9].Stops[:29]
	built.Tours[1].Stops[3].HomeAt = minute
	text := asJSON(t, built)
	sparse, filled := readWith(t, plans.ParseSparse, text), readWith(t, plans.ParseCompact, text)
	got, want := slices.Concat(sparse.Legs(), sparse.Pool()[:3]), slices.Concat(filled.Legs(), filled.Pool()[:3])
	got = append(got, got[1].FromHome())
	want = append(want, want[1].FromHome())
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() {
			for i, legs := range got {
				for from := plans.Origin; from < len(legs.Tour.Stops); from++ {
					for to := range legs.Tour.Stops {
						if legs.Drive(from, to) != want[i].Drive(from, to) || legs.Return(from) != want[i].Return(from) {
							t.Errorf("legs %d differ from stop %d to stop %d or home", i, from, to)
							return
						}
					}
				}
			}
		})
	}
	readers.Wait()
}

func TestAnEditedMatrixIsObeyedAndWritten(t *testing.T) {
	plan := readWith(t, plans.Parse, asJSON(t, fleetByCoordinates(rand.New(rand.NewPCG(3, 0)), 1, 5, false)))
	times := plan.Tours[0].Travel.Times
	times[1][2] = 90 * minute
	wantSame(t, plan.Legs()[0].Drive(0, 1), 90*minute)
	if text := string(asJSON(t, plan)); !strings.Contains(text, `"legs":[["p1","p2",5400]]`) {
		t.Errorf("one other drive is not written as a leg: %s", text)
	}
	for _, row := range times {
		for to := range row {
			row[to] += minute
		}
	}
	wantSame(t, readWith(t, plans.ParseSparse, asJSON(t, plan)).Tours[0].Travel.Times, times)
}

func TestANewTrucksTravelHasTheFormOfThePlans(t *testing.T) {
	const change = "add_trucks: [{truck: extra, travel: {places: [a, b], coordinates: {a: [0, 0], b: [0, 0.1]}, speed_kmh: 60}}]"
	sparse := fleetByCoordinates(rand.New(rand.NewPCG(4, 0)), 1, 1, false)
	for _, plan := range []*plans.Plan{nil, readWith(t, plans.Parse, asJSON(t, sparse)), sparse} {
		a, err := plans.ParseAmendment("change.yaml", []byte(change), plan)
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, a.AddTrucks[0].Travel.Times == nil, plan == sparse)
		wantSame(t, a.AddTrucks[0].Travel.Drive("b", "a"), 667*plans.Second)
	}
}

func TestCoordinatesHaveALimitOfTheirOwn(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 0))
	built := fleetByCoordinates(random, 19_999, 1, false)
	built.Tours = built.Tours[:1]
	plan := readWith(t, plans.Parse, asJSON(t, built))
	if travel := plan.Tours[0].Travel; travel.Times != nil || travel.Drive("depot", "p19999").Open() || !travel.Drive("depot", "moon").Open() {
		t.Error("a table past the limit of a matrix must stay sparse, and give its drives")
	}
	_, err := plan.Amend(newStopsByCoordinates(random, 1, 1), nil)
	wantFault(t, err, "more than the limit of 20000 places by coordinates")

	travel := built.Tours[0].Travel
	travel.Exceptions = map[plans.Place]map[plans.Place]plans.Time{"p1": {"p2": -1}}
	wantFault(t, built.AddTourEvents(), `the drive from "p1" to "p2" cannot take -0.001s`)
}

func megabytesAllocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return (after.TotalAlloc - before.TotalAlloc) >> 20
}

func readAndAmend(t testing.TB, text []byte, change plans.Amendment) *plans.Plan {
	t.Helper()
	amended, err := plans.NewCatalog(readWith(t, plans.ParseSparse, text)).Amend(change, noProgress)
	if err != nil {
		t.Fatal(err)
	}
	return amended.Compact()
}

var noProgress = plans.Progress{Time: func(plans.EventName) (plans.Time, bool) { return 0, false }}

func TestALargeFleetByCoordinatesNeedsNoMatrix(t *testing.T) {
	for _, handover := range []bool{false, true} {
		random := rand.New(rand.NewPCG(6, 0))
		text, change := asJSON(t, fleetByCoordinates(random, 200, 25, handover)), newStopsByCoordinates(random, 20, 200)
		var plan *plans.Plan
		// One matrix of these places has 190 MB.
		used := megabytesAllocated(func() { plan = readAndAmend(t, text, change) })
		if amended := asJSON(t, plan); used > 90 || len(text) > 500_000 || len(amended) > 7_000_000 {
			t.Errorf("handover %v: %d MB for a plan of %d bytes, and %d once amended", handover, used, len(text), len(amended))
		}
	}
}

func TestAnAmendmentCopiesAMatrixOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	built := fleetByCoordinates(random, 1000, 1, true)
	built.Tours = built.Tours[:2]
	catalog, change := plans.NewCatalog(readWith(t, plans.ParseCompact, asJSON(t, built))), newStopsByCoordinates(random, 20, 2)
	change.Legs = []plans.Leg{{From: "p1", To: "p2", Takes: minute}}
	var err error
	// The matrix has 8 MB.
	if used := megabytesAllocated(func() { _, err = catalog.Amend(change, noProgress) }); err != nil || used > 12 {
		t.Errorf("got %v after %d MB", err, used)
	}
}

func BenchmarkFleetByCoordinates(b *testing.B) {
	for _, handover := range []bool{false, true} {
		b.Run(fmt.Sprint("handover=", handover), func(b *testing.B) {
			random := rand.New(rand.NewPCG(6, 0))
			text, change := asJSON(b, fleetByCoordinates(random, 200, 25, handover)), newStopsByCoordinates(random, 20, 200)
			b.ReportAllocs()
			for b.Loop() {
				asJSON(b, readAndAmend(b, text, change))
			}
		})
	}
}
