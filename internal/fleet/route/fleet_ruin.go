package route

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// fleetRuin is ruin and recreate between trucks. It takes a few shipments that are near
// each other off their trucks, and gives each to the truck that then serves it best.
// That finds swaps, and cycles of trucks in which each makes room for the next.
type fleetRuin struct {
	*Market
	random *rand.Rand
	// trucks lists those that take part.
	trucks []*vehicle
	// candidates lists the shipments that may move.
	candidates []candidate
	// was holds the savedRoute orders of the trucks that this round has changed.
	was []savedRoute
}

// candidate is a shipment that may move, with the risk that its truck runs from there on.
type candidate struct {
	shipment []int
	holder   *vehicle
	begins   plans.Time
	risk     float64
	distance float64
}

type savedRoute struct {
	*vehicle
	order   []int
	outcome forecast
}

// A search has so many rounds, which each remove up to maxRemoved shipments. A round
// must gain minGainPerMove for each one that changes truck.
const rounds, maxRemoved, minGainPerMove = 80, 5, 0.03

// ruinAndRecreate begins each round at a shipment of one truck, more often at an early one.
func (m *Market) ruinAndRecreate(c *vehicle, others []*vehicle) {
	s := fleetRuin{Market: m, random: rand.New(rand.NewPCG(uint64(m.now), uint64(c.number))), trucks: append([]*vehicle{c}, others...)}
	s.listCandidates()
	for round := 0; round < rounds && !m.meter.Spent(); round++ {
		own := slices.IndexFunc(s.candidates, func(l candidate) bool { return l.holder != c })
		if own < 0 {
			own = len(s.candidates)
		}
		if own == 0 {
			return
		}
		seed := s.candidates[s.random.IntN(own)]
		if other := s.candidates[s.random.IntN(own)]; other.begins < seed.begins {
			seed = other
		}
		kept := s.round(s.near(seed))
		if kept {
			s.listCandidates()
		}
	}
}

func (s *fleetRuin) listCandidates() {
	s.candidates = s.candidates[:0]
	for _, c := range s.trucks {
		for place := range min(len(c.order), moveHorizon) {
			if stop := c.order[place]; s.shipments[stop][0] == stop && s.movable(c, stop) {
				s.candidates = append(s.candidates, candidate{shipment: s.shipments[stop], holder: c, begins: c.ahead[place+1].onPlan.Free(), risk: c.outcome().risk - c.ahead[place].risk})
			}
		}
	}
	s.meter.Left -= int64(4 * len(s.candidates))
}

// near returns a few shipments that are near one in place and time, with some noise.
func (s *fleetRuin) near(seed candidate) []candidate {
	s.meter.Left -= int64(4 * len(s.candidates))
	size := 1 + s.random.IntN(maxRemoved)
	nearest := make([]candidate, 0, size+1)
	for _, l := range s.candidates {
		drive := seed.holder.minDrive(seed.shipment[0], l.shipment[0])
		l.distance = float64(drive+max(l.begins-seed.begins, seed.begins-l.begins)/2) * (0.3 + s.random.Float64())
		if len(nearest) < size || l.distance < nearest[size-1].distance {
			at, _ := slices.BinarySearchFunc(nearest, l, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
			nearest = slices.Insert(nearest, at, l)[:min(size, len(nearest)+1)]
		}
	}
	return nearest
}

func (s *fleetRuin) change(c *vehicle, order []int) {
	if !slices.ContainsFunc(s.was, func(f savedRoute) bool { return f.vehicle == c }) {
		s.was = append(s.was, savedRoute{c, c.order, c.outcome()})
	}
	c.setOrder(order)
}

// saved returns how much less the changed trucks cost than before the round, and
// how much of that is risk. sound is false if they all worked then, and do not now.
func (s *fleetRuin) saved() (cost, risk float64, sound bool) {
	var before, after int
	for _, f := range s.was {
		now := f.vehicle.outcome()
		cost = cost + f.outcome.cost() - now.cost()
		risk = risk + f.outcome.risk - now.risk
		before += f.outcome.onPlan.Missed
		after += now.onPlan.Missed
	}
	return cost, risk, before > 0 || after == 0
}

// round reports whether it has kept what it did.
func (s *fleetRuin) round(candidates []candidate) (kept bool) {
	if !slices.ContainsFunc(candidates, func(l candidate) bool { return l.risk > minRisk }) {
		return false
	}
	s.was = s.was[:0]
	for _, l := range candidates {
		s.change(l.holder, slices.DeleteFunc(slices.Clone(l.holder.order), func(stop int) bool { return slices.Contains(l.shipment, stop) }))
	}
	s.random.Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	moved, placed := s.recreate(candidates)
	_, relief, sound := s.saved()
	kept = placed && moved > 0 && relief > minRelief && sound
	found := make([][]int, len(s.was))
	for i, f := range s.was {
		outcome := f.vehicle.outcome()
		found[i] = f.vehicle.order
		f.setOrder(f.order)
		kept = kept && f.admits(found[i]) && !f.addsOvertime(outcome)
	}
	for i := 0; i < len(s.was) && kept; i++ {
		s.was[i].commit(found[i])
	}
	return kept
}

// recreate gives each shipment to the truck with the cheapest insertion, as long as the
// round can still be worth it. It returns how many changed truck, and whether all found one.
func (s *fleetRuin) recreate(candidates []candidate) (moved int, placed bool) {
	for _, l := range candidates {
		room, _, _ := s.saved()
		most := room - minGain - minGainPerMove*float64(moved)
		var best insertion
		// A truck that keeps its order gets no second place for a stop of its own.
		if !l.holder.tour.KeepOrder {
			best = l.holder.bestInsertion(l.shipment, most, anyhow)
		}
		if best.route != nil {
			most = best.added()
		}
		for _, c := range s.trucks {
			if c == l.holder || !s.mayTakeAll(c, l.shipment) {
				continue
			}
			if b := c.bestInsertion(l.shipment, most-minGainPerMove, anyhow); b.route != nil {
				best, most = b, b.added()+minGainPerMove
			}
		}
		if best.route == nil {
			return moved, false
		}
		s.change(best.vehicle, best.route)
		if best.vehicle != l.holder {
			moved++
		}
	}
	return moved, true
}
