package route

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// unlimited is a cost that every order along known ways is below.
const unlimited = 1e15

// strictness says what a bid may give up at nominal times.
type strictness uint8

const (
	anyhow strictness = iota
	// inShift adds no overtime, and punctual no miss of any kind.
	inShift
	punctual
)

// bid is the cheapest way that was found for a carrier to take on a shipment.
type bid struct {
	*carrier
	shipment []int
	terms    strictness
	// route is nil while none costs less than limit.
	route  []int
	result forecast
	limit  float64
	run    []int
}

// bid returns the order with a shipment put in where it costs least, if that adds less than some cost.
func (c *carrier) bid(shipment []int, most float64, terms strictness) bid {
	own := c.outcome()
	b := bid{carrier: c, shipment: shipment, terms: terms, limit: own.cost() + most}
	switch {
	case slices.ContainsFunc(shipment, func(stop int) bool { return !c.suits(c.stops[stop].Stop) }):
	case len(shipment) <= 2:
		b.tryAll()
	default:
		b.tryInTurn()
	}
	return b
}

// added returns what the bid adds to the carrier's cost.
func (b *bid) added() float64 {
	own := b.outcome()
	return b.result.cost() - own.cost()
}

// tryAll tries each place for a stop, or each two for a pickup and its delivery.
func (b *bid) tryAll() {
	first, last := b.shipment[0], b.shipment[len(b.shipment)-1]
	for from := 0; from <= len(b.order); from++ {
		b.meter.Left--
		if b.hopeless(from, first) {
			continue
		}
		if first == last {
			b.try(from, from, b.shipment)
			continue
		}
		f := b.ahead[from]
		b.visit(&f, first)
		for to := from; to <= len(b.order) && f.cost() < b.limit && (b.terms < punctual || f.broken <= b.ahead[to].broken); to++ {
			if to == from || !b.hopeless(to, last) {
				b.run = append(append(append(b.run[:0], first), b.order[from:to]...), last)
				b.try(from, to, b.run)
			}
			if to < len(b.order) {
				b.visit(&f, b.order[to])
			}
		}
	}
}

// hopeless reports whether a stop at a place in the order costs too much by its
// detour, or because it is certain to be late there.
func (b *bid) hopeless(place, stop int) bool {
	t, own := b.ahead[place].onPlan, b.outcome()
	in := min(b.legs.Drive(t.at, stop), unknownWay)
	detour := in
	if place < len(b.order) {
		detour += min(b.legs.Drive(stop, b.order[place]), unknownWay) - min(b.legs.Drive(t.at, b.order[place]), unknownWay)
	} else {
		detour += min(b.legs.Return(stop), unknownWay) - min(b.legs.Return(t.at), unknownWay)
	}
	if place < len(b.order) && b.stops[b.order[place]].IsBreak() {
		detour = 0
	}
	least := (b.rates.driving - b.rates.waiting) * float64(detour)
	if s := &b.stops[stop]; t.free+in > s.closes {
		least += b.leastHarm(s, t.free+in)
	}
	return own.cost()+least-b.rates.waiting*float64(b.stops[stop].Service) >= b.limit
}

func (b *bid) try(from, to int, stops []int) {
	f, cheaper := b.price(from, to, stops, b.limit)
	if !cheaper || b.terms >= inShift && b.overtime(f) || b.terms == punctual && f.broken > b.outcome().broken {
		return
	}
	if order := b.spliced(from, to, stops); b.admits(order) {
		b.route, b.result, b.limit = order, f, f.cost()
	}
}

// tryInTurn puts in a large shipment as one run, and then moves each of its stops where it costs least.
func (b *bid) tryInTurn() {
	limit, terms := b.limit, b.terms
	b.limit, b.terms = unlimited, anyhow
	for from := 0; from <= len(b.order); from++ {
		b.try(from, from, b.shipment)
	}
	if b.route == nil {
		return
	}
	v, order := b.variant(b.route), b.route
	for _, stop := range slices.Backward(b.shipment) {
		v.place(slices.Index(v.order, stop), 1)
	}
	b.route, b.limit, b.terms = nil, limit, terms
	b.try(0, len(b.order), order)
}

// Offer is how one truck would serve a shipment.
type Offer struct {
	Truck int
	// Calls goes with the shipment.
	Calls []Call

	terms strictness
	route []int
	cost  float64
}

// Call is a stop's place among those that its truck has not left for, from 0, and
// when its service would begin.
type Call struct {
	Place int
	Begin plans.Time
}

func (b *bid) offer() Offer {
	o := Offer{Truck: b.number, terms: b.terms, route: b.route, cost: b.added()}
	v := b.variant(b.route)
	for _, stop := range b.shipment {
		place := slices.Index(v.order, stop)
		o.Calls = append(o.Calls, Call{place, v.ahead[place+1].onPlan.free - v.legs.Service(v.ahead[place].onPlan.at, stop)})
	}
	return o
}
