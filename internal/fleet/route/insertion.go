package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// unlimited is a cost that every order along known ways is below.
const unlimited = 1e15

// strictness says what an insertion may give up at nominal times.
type strictness uint8

const (
	anyhow strictness = iota
	// inShift adds no overtime, and punctual no miss of any kind.
	inShift
	punctual
)

// insertion is the cheapest way found for a truck to take on a shipment.
type insertion struct {
	*vehicle
	shipment []int
	strict   strictness
	// base is the truck's cost without the shipment.
	base float64
	// route is nil while none costs less than limit.
	route  []int
	result forecast
	limit  float64
	run    []int // a buffer
}

// bestInsertion puts a shipment in where it costs least, if that adds less than some cost.
func (v *vehicle) bestInsertion(shipment []int, most float64, strict strictness) insertion {
	own := v.outcome()
	n := insertion{vehicle: v, shipment: shipment, strict: strict, base: own.cost(), limit: own.cost() + most}
	switch {
	case slices.ContainsFunc(shipment, func(stop int) bool { return !v.suits(v.stops[stop].Stop) }):
	case len(shipment) <= 2:
		n.tryAll()
	default:
		n.tryInTurn()
	}
	return n
}

// added returns what the insertion adds to the truck's cost.
func (n *insertion) added() float64 { return n.result.cost() - n.base }

// tryAll tries each place for a stop, or each two for a pickup and its delivery.
func (n *insertion) tryAll() {
	first, last := n.shipment[0], n.shipment[len(n.shipment)-1]
	for from := 0; from <= len(n.order); from++ {
		n.meter.Left--
		if n.hopeless(from, first) {
			continue
		}
		if first == last {
			n.try(from, from, n.shipment)
			continue
		}
		f := n.ahead[from]
		n.visit(&f, first)
		for to := from; to <= len(n.order) && f.cost() < n.limit && (n.strict < punctual || f.onPlan.Missed <= n.ahead[to].onPlan.Missed); to++ {
			if to == from || !n.hopeless(to, last) {
				n.run = append(append(append(n.run[:0], first), n.order[from:to]...), last)
				n.try(from, to, n.run)
			}
			if to < len(n.order) {
				n.visit(&f, n.order[to])
			}
		}
	}
}

// hopeless reports whether a stop at a place in the order costs too much by its
// detour, or because it is certain to be late there.
func (n *insertion) hopeless(place, stop int) bool {
	t := &n.ahead[place].onPlan
	in, direct := n.driveFrom(t, stop), n.ahead[place+1].lastDrive
	var detour plans.Time
	if place == len(n.order) {
		detour = in + minReturn(n.legs, stop) - direct
	} else if next := n.order[place]; !n.stops[next].IsBreak() {
		detour = in + n.minDrive(stop, next) - direct
	}
	least := (n.rates.driving - n.rates.waiting) * float64(detour)
	if s := &n.stops[stop]; t.Free()+in > s.closes {
		least += n.minMissCost(s, t.Free()+in)
	}
	return n.base+least-n.rates.waiting*float64(n.stops[stop].Service) >= n.limit
}

func (n *insertion) try(from, to int, stops []int) {
	var f forecast
	cheaper := n.splice(&f, from, to, stops, n.limit, false)
	if !cheaper || n.strict >= inShift && n.addsOvertime(f) || n.strict == punctual && f.onPlan.Missed > n.outcome().onPlan.Missed {
		return
	}
	if order := n.spliced(from, to, stops); n.admits(order) {
		n.route, n.result = order, f
		n.limit = f.cost()
	}
}

// tryInTurn puts in a large shipment as one run, and then moves each of its stops where it costs least.
func (n *insertion) tryInTurn() {
	limit, strict := n.limit, n.strict
	n.limit, n.strict = unlimited, anyhow
	for from := 0; from <= len(n.order); from++ {
		n.try(from, from, n.shipment)
	}
	if n.route == nil {
		return
	}
	trial := n.variant(n.route)
	for _, stop := range slices.Backward(n.shipment) {
		trial.relocate(slices.Index(trial.order, stop), 1)
	}
	n.route = nil
	n.limit, n.strict = limit, strict
	n.try(0, len(n.order), trial.order)
}

// Placement is how one truck would serve a shipment.
type Placement struct {
	Truck int
	// Stops has one entry for each stop of the shipment.
	Stops []PlacedStop

	strict strictness
	route  []int
	cost   float64
}

// PlacedStop is a stop's place among those that its truck has not left for, from 0, and
// when its service would begin.
type PlacedStop struct {
	Place int
	Begin plans.Time
}

func (n *insertion) placement() Placement {
	o := Placement{Truck: n.number, strict: n.strict, route: n.route, cost: n.added()}
	trial := n.variant(n.route)
	for _, stop := range n.shipment {
		place := slices.Index(trial.order, stop)
		o.Stops = append(o.Stops, PlacedStop{place, trial.ahead[place+1].onPlan.Free() - trial.legs.Service(trial.ahead[place].onPlan.At, stop)})
	}
	return o
}
