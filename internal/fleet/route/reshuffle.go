package route

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// shuffler takes a few shipments that are near each other off their trucks, and
// gives each to the truck that then serves it best. That finds swaps, and rounds
// of three or more trucks in which each makes room for the next.
type shuffler struct {
	*Market
	random *rand.Rand
	// trucks lists those that take part.
	trucks []*carrier
	// lots lists the shipments that may move.
	lots []lot
	// was holds the former orders of the trucks that this round has changed.
	was []former
}

// lot is a shipment, the truck that has it, and how that fares.
type lot struct {
	shipment []int
	holder   *carrier
	begins   plans.Time
	risk     float64
	distance float64
}

type former struct {
	*carrier
	order   []int
	outcome forecast
}

// A reshuffle has so many rounds, which each take up to mostLots. A round must
// gain worthALot for each shipment that changes truck.
const rounds, mostLots, worthALot = 80, 5, 0.03

// reshuffle begins each round at a shipment of one truck, more often at an early one.
func (m *Market) reshuffle(c *carrier, others []*carrier) {
	s := shuffler{Market: m, random: rand.New(rand.NewPCG(uint64(m.now), uint64(c.number))), trucks: append([]*carrier{c}, others...)}
	s.listLots()
	for round := 0; round < rounds && !m.meter.Spent(); round++ {
		own := slices.IndexFunc(s.lots, func(l lot) bool { return l.holder != c })
		if own < 0 {
			own = len(s.lots)
		}
		if own == 0 {
			return
		}
		seed := s.lots[s.random.IntN(own)]
		if other := s.lots[s.random.IntN(own)]; other.begins < seed.begins {
			seed = other
		}
		if s.round(s.near(seed)) {
			s.listLots()
		}
	}
}

func (s *shuffler) listLots() {
	s.lots = s.lots[:0]
	for _, c := range s.trucks {
		for place := range min(len(c.order), tradeHorizon) {
			if stop := c.order[place]; s.shipments[stop][0] == stop && s.free(c, stop) {
				s.lots = append(s.lots, lot{shipment: s.shipments[stop], holder: c, begins: c.ahead[place+1].onPlan.free, risk: c.outcome().risk - c.ahead[place].risk})
			}
		}
	}
	s.meter.Left -= int64(4 * len(s.lots))
}

// near returns a lot and a few that are near it in place and time.
func (s *shuffler) near(seed lot) []lot {
	s.meter.Left -= int64(4 * len(s.lots))
	size := 1 + s.random.IntN(mostLots)
	nearest := make([]lot, 0, size+1)
	for _, l := range s.lots {
		drive := min(seed.holder.legs.Drive(seed.shipment[0], l.shipment[0]), unknownWay)
		l.distance = float64(drive+max(l.begins-seed.begins, seed.begins-l.begins)/2) * (0.3 + s.random.Float64())
		if len(nearest) < size || l.distance < nearest[size-1].distance {
			at, _ := slices.BinarySearchFunc(nearest, l, func(a, b lot) int { return cmp.Compare(a.distance, b.distance) })
			nearest = slices.Insert(nearest, at, l)[:min(size, len(nearest)+1)]
		}
	}
	return nearest
}

func (s *shuffler) change(c *carrier, order []int) {
	if !slices.ContainsFunc(s.was, func(f former) bool { return f.carrier == c }) {
		s.was = append(s.was, former{c, c.order, c.outcome()})
	}
	c.take(order)
}

// saved returns how much less the changed trucks cost than before the round, and
// how much of that is risk. sound is false if they all worked then, and do not now.
func (s *shuffler) saved() (cost, risk float64, sound bool) {
	var before, after int
	for _, f := range s.was {
		now := f.carrier.outcome()
		cost, risk = cost+f.outcome.cost()-now.cost(), risk+f.outcome.risk-now.risk
		before, after = before+f.outcome.broken, after+now.broken
	}
	return cost, risk, before > 0 || after == 0
}

// round reports whether it has kept what it did.
func (s *shuffler) round(lots []lot) (kept bool) {
	if !slices.ContainsFunc(lots, func(l lot) bool { return l.risk > worthALook }) {
		return false
	}
	s.was = s.was[:0]
	for _, l := range lots {
		s.change(l.holder, slices.DeleteFunc(slices.Clone(l.holder.order), func(stop int) bool { return slices.Contains(l.shipment, stop) }))
	}
	s.random.Shuffle(len(lots), func(i, j int) { lots[i], lots[j] = lots[j], lots[i] })
	moved, placed := s.auction(lots)
	_, relief, sound := s.saved()
	kept = placed && moved > 0 && relief > leastRelief && sound
	found := make([][]int, len(s.was))
	for i, f := range s.was {
		outcome := f.carrier.outcome()
		found[i] = f.carrier.order
		f.take(f.order)
		kept = kept && f.admits(found[i]) && !f.overtime(outcome)
	}
	for i := 0; i < len(s.was) && kept; i++ {
		s.was[i].noteChange(s.was[i].outcome)
		s.was[i].take(found[i])
	}
	return kept
}

// auction gives each lot to its best bidder, as long as the round can still be
// worth it. It returns how many changed truck, and whether all found one.
func (s *shuffler) auction(lots []lot) (moved int, placed bool) {
	for _, l := range lots {
		room, _, _ := s.saved()
		most := room - worthAChange - worthALot*float64(moved)
		var best bid
		// A truck that keeps its order gets no second place for a stop of its own.
		if !l.holder.tour.KeepOrder {
			best = l.holder.bid(l.shipment, most, anyhow)
		}
		if best.route != nil {
			most = best.added()
		}
		for _, c := range s.trucks {
			if c == l.holder || !s.takes(c, l.shipment) {
				continue
			}
			if b := c.bid(l.shipment, most-worthALot, anyhow); b.route != nil {
				best, most = b, b.added()+worthALot
			}
		}
		if best.route == nil {
			return moved, false
		}
		if s.change(best.carrier, best.route); best.carrier != l.holder {
			moved++
		}
	}
	return moved, true
}
