package vroom

import "github.com/dispatcher/dispatcher/plans"

// inferDeparture goes by the arrivals at the stops if that of the start is
// missing, 0 or outside the shift, as in solutions that VROOM did not write.
func (r *route) inferDeparture() {
	if r.departure > 0 && r.shift.Contains(r.departure) {
		return
	}
	busy, at := plans.Time(0), r.tour.From
	for _, v := range r.visits {
		if !v.stop.IsBreak() {
			busy = min(plans.Forever, busy+r.between(at, v.stop.Place))
			if v.arrival > 0 {
				if inferred := (v.arrival - busy) / plans.Second * plans.Second; r.shift.Contains(inferred) || r.departure == 0 {
					r.departure = max(0, inferred)
				}
				return
			}
			if at != v.stop.Place {
				busy += v.stop.Setup
			}
			at = v.stop.Place
		}
		busy += v.stop.Service
	}
}

// holdDeparture begins the shift at the solution's departure, which VROOM puts
// off to avoid waiting, as far as that makes nothing late.
func (c *conversion) holdDeparture(r *route) {
	leaves := r.latestDeparture(r.departure, r.deadlines())
	// VROOM rounds to seconds, so less than one is not worth a word.
	switch moved := leaves - r.departure; {
	case moved <= -plans.Second:
		c.Note("%s may leave %v earlier than in the solution, whose departure is too late for the windows or the shift", r.tour.Truck, -moved)
	case moved >= plans.Second && r.departure > 0 && (r.departure >= unixFrom) == (leaves >= unixFrom):
		c.Note("%s leaves with its shift, %v later than in the solution", r.tour.Truck, moved)
	}
	r.shift.Min = leaves
}
