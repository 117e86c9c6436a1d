package plans

import (
	"iter"
	"maps"
	"slices"
)

// numbering holds the index of each constraint that one tour has or once had.
// Once its catalog is made it never changes.
type numbering struct {
	// seats numbers every stop that the tour has had, and stops is the reverse.
	seats map[StopName]int
	stops []StopName
	// pairs holds the indexes under RuleApart, as a triangle over the seats. They
	// are most of a tour's constraints.
	pairs  []int32
	others map[TourKey]ConstraintIndex
	// nameless holds the indexes of stops that another truck has taken over.
	nameless []ConstraintIndex
}

const unnumbered = -1

func newNumbering() *numbering {
	return &numbering{seats: map[StopName]int{}, others: map[TourKey]ConstraintIndex{}}
}

func (n *numbering) clone() *numbering {
	return &numbering{maps.Clone(n.seats), slices.Clip(n.stops), slices.Clone(n.pairs), maps.Clone(n.others), slices.Clip(n.nameless)}
}

// seat returns a stop's seat, and gives it one if it has none.
func (n *numbering) seat(stop StopName) int {
	seat, seated := n.seats[stop]
	if !seated {
		seat, n.stops = len(n.stops), append(n.stops, stop)
		n.seats[stop] = seat
		for range seat {
			n.pairs = append(n.pairs, unnumbered)
		}
	}
	return seat
}

func (n *numbering) pair(a, b int) *int32 {
	high := max(a, b)
	return &n.pairs[high*(high-1)/2+min(a, b)]
}

func (n *numbering) index(key TourKey) (ConstraintIndex, bool) {
	if key.Rule != RuleApart {
		index, found := n.others[key]
		return index, found
	}
	a, seatedA := n.seats[key.Stop]
	b, seatedB := n.seats[key.Other]
	if !seatedA || !seatedB || a == b {
		return 0, false
	}
	return ConstraintIndex(*n.pair(a, b)), *n.pair(a, b) != unnumbered
}

func (n *numbering) set(key TourKey, index ConstraintIndex) {
	if key.Rule == RuleApart {
		*n.pair(n.seat(key.Stop), n.seat(key.Other)) = int32(index)
	} else {
		n.others[key] = index
	}
}

// extend numbers, from next on, the constraints of a tour that have no index
// yet, and returns the next free one.
func (n *numbering) extend(legs *Legs, next ConstraintIndex) ConstraintIndex {
	tour := legs.Tour
	var seats []int
	for i := 0; i < len(tour.Stops) && !tour.KeepOrder; i++ {
		seats = append(seats, n.seat(tour.Stops[i].Name))
	}
	legs.listConstraints(func(e entry) {
		if e.rule == RuleApart {
			if index := n.pair(seats[e.stop], seats[e.other]); *index == unnumbered {
				*index, next = int32(next), next+1
			}
		} else if _, numbered := n.others[tour.key(e)]; !numbered {
			n.others[tour.key(e)], next = next, next+1
		}
	})
	return next
}

// all yields every index that has a key, in no order.
func (n *numbering) all() iter.Seq2[ConstraintIndex, TourKey] {
	return func(yield func(ConstraintIndex, TourKey) bool) {
		for key, index := range n.others {
			if !yield(index, key) {
				return
			}
		}
		for a, x := range n.stops {
			for b, y := range n.stops[:a] {
				if index := *n.pair(a, b); index != unnumbered && !yield(ConstraintIndex(index), TourKey{RuleApart, min(x, y), max(x, y)}) {
					return
				}
			}
		}
	}
}

// forget drops the keys that another truck's tour now has, since a name belongs
// to one constraint of a plan.
func (n *numbering) forget(taken func(TourKey) bool) {
	for index, key := range n.all() {
		if !taken(key) {
			continue
		}
		if n.nameless = append(n.nameless, index); key.Rule == RuleApart {
			n.set(key, unnumbered)
		} else {
			delete(n.others, key)
		}
	}
}

// indexes tells the index of each constraint of a compact plan.
type indexes struct {
	// own goes with Plan.Constraints, and is sorted. tours goes with Plan.Tours.
	own   []ConstraintIndex
	tours []*numbering
	next  ConstraintIndex
}

// renumber gives indexes to what a changed tour has gained. The stops that have
// moved bring those of their own steps, window and drive. It writes to x.tours.
func (x *indexes) renumber(tour int, legs *Legs, moved map[StopName]bool) {
	n, donors := x.tours[tour].clone(), []int(nil)
	for i := range legs.Tour.Stops {
		name := legs.Tour.Stops[i].Name
		if _, had := n.others[TourKey{Rule: RuleSteps, Stop: name}]; had {
			continue
		}
		for donor, other := range x.tours {
			if _, had := other.others[TourKey{Rule: RuleSteps, Stop: name}]; !had {
				continue
			}
			if !slices.Contains(donors, donor) {
				x.tours[donor], donors = other.clone(), append(donors, donor)
			}
			for _, rule := range []TourRule{RuleSteps, RuleWindow, RuleDrive} {
				key := TourKey{Rule: rule, Stop: name}
				if index, had := x.tours[donor].others[key]; had && moved[name] {
					n.others[key] = index
					delete(x.tours[donor].others, key)
				}
			}
		}
	}
	x.tours[tour], x.next = n, n.extend(legs, x.next)
	for _, donor := range donors {
		stops := legs.Tour.indexesByName()
		x.tours[donor].forget(func(key TourKey) bool {
			if _, here := stops[key.Stop]; !here {
				return false
			}
			_, taken := n.index(key)
			return taken
		})
	}
}

// keyAt finds a tour's constraint by its index. The key is zero for a nameless one.
func (x *indexes) keyAt(index ConstraintIndex) (tour int, key TourKey) {
	for tour, n := range x.tours {
		for key, own := range n.others {
			if own == index {
				return tour, key
			}
		}
	}
	for tour, n := range x.tours {
		if slices.Contains(n.nameless, index) {
			return tour, TourKey{}
		}
		if slices.Contains(n.pairs, int32(index)) {
			for own, key := range n.all() {
				if own == index {
					return tour, key
				}
			}
		}
	}
	panic("plans: a constraint index is out of range")
}
