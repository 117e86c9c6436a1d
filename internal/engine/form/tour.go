package form

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Tour is one tour of a part: its legs, the nodes of its stops, and the indexes of its constraints.
type Tour struct {
	*plans.Legs
	// Nodes is indexed by stop, and then by step.
	Nodes   [][4]stp.Node
	Indexes plans.TourIndexes
}

func newTour(legs *plans.Legs, indexes plans.TourIndexes, directory dtp.Directory) Tour {
	t := Tour{Legs: legs, Indexes: indexes, Nodes: make([][4]stp.Node, len(legs.Tour.Stops))}
	for i := range t.Nodes {
		for step, event := range legs.Tour.Stops[i].Name.Events() {
			t.Nodes[i][step] = directory[event].Node
		}
	}
	return t
}

// Truck returns the number of the part that has a truck's tour, and that of the
// tour within it. A tour with no stops is in no part.
func (f *Form) Truck(agent plans.Agent) (part, truck int, found bool) {
	for i := range f.Plan().Tours {
		tour := &f.Plan().Tours[i]
		if tour.Truck != agent {
			continue
		}
		if part, found := f.partOf(tour); found {
			return part, slices.IndexFunc(f.parts[part].Tours, func(t Tour) bool { return t.Tour.Truck == agent }), true
		}
	}
	return 0, 0, false
}

// partOf returns the number of the part that has a tour, if that has any stops.
func (f *Form) partOf(tour *plans.Tour) (part int, found bool) {
	if len(tour.Stops) == 0 {
		return 0, false
	}
	at, found := f.directory[tour.Stops[0].Name.Go()]
	return int(at.Part), found
}
