package route

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/plans"
)

// fleetRuin is ruin and recreate between trucks. It takes a few shipments that are near
// each other off their trucks, and gives each to the truck that then serves it best.
// That finds swaps, and cycles of trucks in which each makes room for the next.
type fleetRuin struct {
	*FleetSearch
	random *rand.Rand
	// trucks lists those that take part.
	trucks []*vehicle
	// candidates lists the shipments that may move.
	candidates []candidate
	// was holds the former orders of the trucks that this round has changed.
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
func (m *FleetSearch) ruinAndRecreate(v *vehicle, others []*vehicle) {
	s := fleetRuin{FleetSearch: m, random: rand.New(rand.NewPCG(uint64(m.now), uint64(v.number))), trucks: append([]*vehicle{v}, others...)}
	s.listCandidates()
	for round := 0; round < rounds && !m.meter.Spent(); round++ {
		own := sort.Search(len(s.candidates), func(i int) bool { return s.candidates[i].holder != v }) // its own come first
		if own == 0 {
			return
		}
		seed := s.candidates[s.random.IntN(own)]
		if other := s.candidates[s.random.IntN(own)]; other.begins < seed.begins {
			seed = other
		}
		if kept := s.round(s.near(seed)); kept {
			s.listCandidates()
		}
	}
}

func (s *fleetRuin) listCandidates() {
	s.candidates = s.candidates[:0]
	for _, v := range s.trucks {
		for place := range min(len(v.order), moveHorizon) {
			if stop := v.order[place]; s.shipments[stop][0] == stop && s.movable(v, stop) {
				s.candidates = append(s.candidates, candidate{shipment: s.shipments[stop], holder: v, begins: v.ahead[place+1].onPlan.Free(), risk: v.outcome().risk - v.ahead[place].risk})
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
	for _, c := range s.candidates {
		drive := seed.holder.minDrive(seed.shipment[0], c.shipment[0])
		c.distance = float64(drive+max(c.begins-seed.begins, seed.begins-c.begins)/2) * (0.3 + s.random.Float64())
		if len(nearest) < size || c.distance < nearest[size-1].distance {
			at, _ := slices.BinarySearchFunc(nearest, c, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
			nearest = slices.Insert(nearest, at, c)[:min(size, len(nearest)+1)]
		}
	}
	return nearest
}

func (s *fleetRuin) change(v *vehicle, order []int) {
	if !slices.ContainsFunc(s.was, func(f savedRoute) bool { return f.vehicle == v }) {
		s.was = append(s.was, savedRoute{v, v.order, v.outcome()})
	}
	v.setOrder(order)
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

// round removes some shipments and inserts them anew. It reports whether it has kept the result.
func (s *fleetRuin) round(candidates []candidate) (kept bool) {
	if !slices.ContainsFunc(candidates, func(c candidate) bool { return c.risk > minRisk }) {
		return false
	}
	s.was = s.was[:0]
	for _, c := range candidates {
		s.change(c.holder, slices.DeleteFunc(slices.Clone(c.holder.order), func(stop int) bool { return slices.Contains(c.shipment, stop) }))
	}
	s.random.Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	moved, placed := s.recreate(candidates)
	_, relief, sound := s.saved()
	kept = placed && moved > 0 && relief > minRelief && sound
	// The limits compare with a truck's own order, so go back to that before checking them.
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
	for _, c := range candidates {
		saving, _, _ := s.saved()
		most := saving - minGain - minGainPerMove*float64(moved)
		var best insertion
		// A truck that keeps its order gets no second place for a stop of its own.
		if !c.holder.tour.KeepOrder {
			best = c.holder.bestInsertion(c.shipment, most, anyhow)
		}
		if best.route != nil {
			most = best.added()
		}
		for _, v := range s.trucks {
			if v == c.holder || !s.mayTake(v, c.shipment...) {
				continue
			}
			if n := v.bestInsertion(c.shipment, most-minGainPerMove, anyhow); n.route != nil {
				best, most = n, n.added()+minGainPerMove
			}
		}
		if best.route == nil {
			return moved, false
		}
		s.change(best.vehicle, best.route)
		if best.vehicle != c.holder {
			moved++
		}
	}
	return moved, true
}
