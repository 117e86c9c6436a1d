package plans

import "slices"

// ExpansionCaveats says, a sentence each, where the constraints that the plan's
// tours expand to differ from what a run does with the tours. Runs and verdicts
// go by the tours, so this matters only to those who solve the constraints.
func (p *Plan) ExpansionCaveats() (caveats []string) {
	ofTour := func(has func(Tour) bool) bool { return slices.ContainsFunc(p.Tours, has) }
	ofStop := func(has func(Stop) bool) bool {
		return ofTour(func(t Tour) bool { return slices.ContainsFunc(t.Stops, has) })
	}
	const stricter, looser = ", so a feasible plan may have no solution", ", so an infeasible plan may have a solution"
	if ofStop(func(s Stop) bool { return s.Anywhere }) {
		caveats = append(caveats, "a break that may be taken anywhere is written as one between two stops"+stricter)
	}
	if ofTour(func(t Tour) bool { return t.Rest != Rest{} }) {
		caveats = append(caveats, "the rests that driving calls for are left out"+looser)
	}
	if ofTour(func(t Tour) bool { return t.MaxDriving > 0 }) {
		caveats = append(caveats, "max_driving is left out, so a solution may drive for longer")
	}
	if ofStop(func(s Stop) bool { return s.MaxLoad != nil }) {
		caveats = append(caveats, "max_load is left out, so a solution may take a break with more on board")
	}
	if p.Handover {
		caveats = append(caveats, "handovers are left out: each stop stays on its truck")
	}
	if len(p.Orders) > 0 {
		caveats = append(caveats, "orders have their events, but no truck and no window")
	}
	return caveats
}
