package route

import "github.com/dispatcher/dispatcher/plans"

// allowance is what a tour's limits leave for the stops ahead: that on its
// driving, and those on the load during its breaks.
type allowance struct {
	// limited is set if it has any such limit.
	limited bool
	driving plans.Time
	onBoard plans.Load
}

func isLimited(tour *plans.Tour) bool {
	for i := range tour.Stops {
		if tour.Stops[i].MaxLoad != nil {
			return true
		}
	}
	return tour.MaxDriving > 0
}

// allowanceOf never allows less driving than the listed order has.
func allowanceOf(legs *plans.Legs, made []int) allowance {
	tour := legs.Tour
	a := allowance{limited: isLimited(tour)}
	if !a.limited {
		return a
	}
	if a.driving, a.onBoard = plans.Forever, tour.OnBoard(made); tour.MaxDriving > 0 {
		listed := make([]int, len(tour.Stops))
		for i := range listed {
			listed[i] = i
		}
		whole, last := driving(legs, plans.Origin, listed)
		sofar, _ := driving(legs, plans.Origin, made)
		a.driving = max(tour.MaxDriving, whole+min(legs.Return(last), unknownWay)) - sofar
	}
	return a
}

// driving adds up the drives from one stop through some others, and returns where they end.
func driving(legs *plans.Legs, at int, stops []int) (total plans.Time, last int) {
	for _, stop := range stops {
		total, at = total+min(legs.Drive(at, stop), unknownWay), legs.Past(at, stop)
	}
	return total, at
}

// overwork returns by how much an order passes the allowance. A break with too
// much on board counts as one leg.
func (p *Planner) overwork(order []int) plans.Time {
	total, last := driving(p.legs, p.ahead[0].onPlan.at, order)
	excess := max(0, total+min(p.legs.Return(last), unknownWay)-p.driving)
	for kind, load := range p.onBoard {
		for _, stop := range order {
			s := &p.stops[stop]
			if load += s.Adds(kind); kind < len(s.MaxLoad) && load > s.MaxLoad[kind] {
				excess += p.rates.leg
			}
		}
	}
	return excess
}
