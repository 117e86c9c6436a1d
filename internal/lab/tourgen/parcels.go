package tourgen

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Parcels describes a fleet of vans that each drive to the nearest stop first,
// and spend two minutes there.
type Parcels struct {
	Vans, Stops int
	// Each stop has Windows windows of some Width. One holds its planned begin, and
	// the others lie anywhere in the day.
	Windows int
	Width   plans.Time
	// Shuffled lists the stops in a random order.
	Shuffled bool
	// Linked makes each van wait, two thirds into its tour, for the one before to
	// be a third into its own.
	Linked bool
	// Dock has the vans take turns at one dock for their first stop.
	Dock bool
}

// Plan returns a compact plan of such a fleet, which has a schedule.
func (p Parcels) Plan(seed uint64) *plans.Plan {
	random := rand.New(rand.NewPCG(seed, 2))
	plan := &plans.Plan{Name: "parcels", Unit: plans.Second}
	name := func(van, stop int) plans.StopName { return stopName(plans.Agent(fmt.Sprint("van", van)), stop) }
	after := func(first, second plans.StopName) plans.Disjunct {
		return plans.Disjunct{{From: first.Done(), To: second.Begin(), Max: plans.Forever}}
	}
	for van := range p.Vans {
		plan.Tours = append(plan.Tours, p.tour(random, van))
		if p.Linked && van > 0 {
			plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{after(name(van-1, p.Stops/3), name(van, 2*p.Stops/3))}})
		}
		for other := 0; p.Dock && other < van; other++ {
			plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{after(name(other, 0), name(van, 0)), after(name(van, 0), name(other, 0))}})
		}
	}
	if err := plan.AddTourEvents(); err != nil {
		panic(err) // a fault of the generator
	}
	return plan
}

func (p Parcels) tour(random *rand.Rand, van int) plans.Tour {
	const service = 2 * plans.Minute
	tour := plans.Tour{Truck: plans.Agent(fmt.Sprint("van", van)), From: "p0", To: "p0", Travel: nearestFirst(random, p.Stops)}
	var now plans.Time
	var begins []plans.Time
	for i := range p.Stops {
		tour.Stops = append(tour.Stops, plans.Stop{Name: stopName(tour.Truck, i), Place: tour.Travel.Places[i+1], Service: service})
		now += tour.Travel.Times[i][i+1]
		if p.Dock && i == 0 {
			now = 25*plans.Minute + plans.Time(van)*service // its turn; no first drive takes that long
		}
		begins, now = append(begins, now), now+service
	}
	end := now + tour.Travel.Times[p.Stops][0]
	tour.Shift.Max = (end + end/4) / plans.Second * plans.Second
	for i, begin := range begins {
		for k := range p.Windows {
			opens := max(0, begin-plans.Time((0.2+0.6*random.Float64())*float64(p.Width/plans.Second))*plans.Second)
			if k > 0 {
				opens = plans.Time(random.Int64N(int64(end/plans.Second))) * plans.Second
			}
			tour.Stops[i].Windows = tour.Stops[i].Windows.Add(plans.Interval{Min: opens, Max: opens + p.Width})
		}
	}
	if p.Shuffled {
		random.Shuffle(p.Stops, func(i, j int) { tour.Stops[i], tour.Stops[j] = tour.Stops[j], tour.Stops[i] })
	}
	return tour
}

// nearestFirst returns the drives between a depot and places around it, each the nearest to the one before.
func nearestFirst(random *rand.Rand, places int) *plans.Travel {
	points := make([]complex128, places+1)
	for i := range points[1:] {
		points[i+1] = complex(1800*random.Float64()-900, 1800*random.Float64()-900)
	}
	distance := func(a, b complex128) float64 { return math.Hypot(real(a-b), imag(a-b)) }
	for i := 1; i < len(points); i++ {
		nearest := slices.MinFunc(points[i:], func(a, b complex128) int {
			return int(math.Copysign(1, distance(points[i-1], a)-distance(points[i-1], b)))
		})
		k := slices.Index(points, nearest)
		points[i], points[k] = points[k], points[i]
	}
	return newTravel(len(points), func(from, to int) plans.Time {
		return plans.Time(math.Ceil(distance(points[from], points[to]))) * plans.Second
	})
}
