package route

import (
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/plans"
)

// Costs are counted in missed windows.
const (
	// latenessPerMiss is how much lateness is as bad as one more missed window.
	latenessPerMiss = float64(36 * plans.Minute)
	// legCost is the cost of driving one more leg of the tour's mean length.
	legCost = 0.1
	// fleetLegCost is legCost for moves between trucks, which have many more ways to buy time with driving.
	fleetLegCost = 0.23
	// Waiting costs waitingShare of as much driving, and at most a miss for waitingPerMiss.
	waitingShare, waitingPerMiss = 0.4, float64(2 * plans.Hour)
	// OvertimeWeight is the cost of ending the shift late.
	OvertimeWeight = 0.25
	// minGain is the least gain for which an order is changed. Without it
	// the order would flip with each report.
	minGain = 0.03
)

// rates holds the cost of a millisecond.
type rates struct {
	driving, waiting float64
	// leg is the mean drive of the planned order.
	leg plans.Time
}

func ratesOf(tours ...*plans.Legs) rates {
	var driving, known plans.Time
	add := func(drive plans.Time) {
		if !drive.Open() {
			driving += drive
			known++
		}
	}
	for _, legs := range tours {
		at := plans.Origin
		for i := range legs.Tour.Stops {
			add(travel.Of(legs).MinDrive(at, i))
			at = legs.Past(at, i)
		}
		if len(legs.Tour.Stops) > 0 {
			add(travel.Of(legs).MinReturn(at))
		}
	}
	r := rates{leg: max(driving/max(known, 1), plans.Second)}
	r.driving = legCost / float64(r.leg)
	r.waiting = min(waitingShare*r.driving, 1/waitingPerMiss)
	return r
}

// MissCost is the cost of missing a deadline of some weight by some time.
func MissCost(weight float64, by plans.Time) float64 {
	return weight * (1 + float64(by)/latenessPerMiss)
}

// Priorities lists the distinct priorities of some deadlines, the lowest first.
type Priorities []int

// PrioritiesOf returns the priorities of a tour's stops.
func PrioritiesOf(tour *plans.Tour) (levels Priorities) {
	for i := range tour.Stops {
		levels = levels.With(tour.Stops[i].Priority)
	}
	return levels
}

// With returns the priorities and one more. Like append, it may reuse their memory.
func (p Priorities) With(priority int) Priorities {
	if rank, found := slices.BinarySearch(p, priority); !found {
		return slices.Insert(p, rank, priority)
	}
	return p
}

// Weight returns the cost of a miss: 1 for the lowest priority, and ten times more
// for each higher one. With over five priorities the steps shrink, to end at 10,000.
func (p Priorities) Weight(priority int) float64 {
	rank, _ := slices.BinarySearch(p, priority)
	return math.Pow(10, float64(4*rank)/float64(max(4, len(p)-1)))
}
