package itinerary

import (
	"math/big"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Count returns how many labelings there are: routes, times the windows and the
// disjuncts of links that go with them. Unless it is complete, that is a lower bound.
func (b *Board) Count(meter *search.Meter) (count *big.Int, complete bool) {
	if count = new(big.Int); b.movable() && !b.affords(meter) {
		return count, false
	}
	s, verdict := b.newSeeker(meter)
	if verdict != search.Feasible {
		return count, verdict == search.Infeasible
	}
	choices := len(b.links) > 0 || slices.ContainsFunc(b.Tours, func(t Tour) bool {
		return slices.ContainsFunc(t.Tour.Stops, func(s plans.Stop) bool { return len(s.Windows) > 1 })
	})
	complete, one := true, big.NewInt(1)
	verdict = s.each(0, func() bool {
		if meter.Left -= int64(len(b.spots)); !choices {
			count.Add(count, one)
		} else if _, space, verdict := s.verify(all(whole), meter); verdict == search.Feasible {
			set := space.Labelings()
			count.Add(count, set.Count())
			complete = complete && set.Complete()
		} else {
			complete = false
		}
		return false
	})
	return count, complete && verdict == search.Infeasible && !b.pauses(NoTruck)
}

// Sketch returns a problem that allows every schedule of every route.
func (b *Board) Sketch() *dtp.Problem {
	return b.chart(drawing{detail: all(looseWhole)}, new(search.Meter)).problem()
}

// Control looks for a dynamically controllable labeling along the board's routes,
// which must work. A truck's legs count as taking their nominal times.
func (b *Board) Control(meter *search.Meter) search.Verdict {
	if !slices.ContainsFunc(b.others, func(n stp.Node) bool { return b.Problem.Events[n].Observed }) {
		return search.Feasible
	}
	c := b.chart(drawing{}, meter)
	space := dtp.NewSpace(c.asIfFired(), c.moment(), meter)
	verdict := space.Solve()
	if verdict == search.Feasible {
		_, verdict = space.Control(space.Labeling(dtp.Labeling{}))
	}
	if verdict == search.Infeasible && b.movable() {
		return search.Undecided
	}
	return verdict
}
