package plans

import (
	"maps"
	"slices"
)

// numbering holds the index of each constraint that one tour has or once had.
// Once its catalog is made it never changes.
type numbering struct {
	// ids numbers every stop that the tour has had, and stops is the reverse.
	ids   map[StopName]int
	stops []StopName
	// pairs holds the indexes under RuleApart, as a triangle over the ids. They
	// are most of a tour's constraints.
	pairs  []int32
	others map[TourKey]ConstraintIndex
	// nameless holds the indexes whose keys another truck has taken over. Their constraints always hold.
	nameless []ConstraintIndex
}

const unnumbered = -1

func newNumbering() *numbering {
	return &numbering{ids: map[StopName]int{}, others: map[TourKey]ConstraintIndex{}}
}

func (n *numbering) clone() *numbering {
	return &numbering{maps.Clone(n.ids), slices.Clip(n.stops), slices.Clone(n.pairs), maps.Clone(n.others), slices.Clip(n.nameless)}
}

// id returns a stop's id, and gives it one if it has none.
func (n *numbering) id(stop StopName) int {
	id, found := n.ids[stop]
	if !found {
		id = len(n.stops)
		n.stops = append(n.stops, stop)
		n.ids[stop] = id
		for range id {
			n.pairs = append(n.pairs, unnumbered)
		}
	}
	return id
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
	a, hasA := n.ids[key.Stop]
	b, hasB := n.ids[key.Other]
	if !hasA || !hasB || a == b {
		return 0, false
	}
	return ConstraintIndex(*n.pair(a, b)), *n.pair(a, b) != unnumbered
}

func (n *numbering) set(key TourKey, index ConstraintIndex) {
	if key.Rule == RuleApart {
		*n.pair(n.id(key.Stop), n.id(key.Other)) = int32(index)
	} else {
		n.others[key] = index
	}
}

// extend numbers, from next on, the constraints of a tour that have no index
// yet, and returns the next free one.
func (n *numbering) extend(legs *Legs, next ConstraintIndex) ConstraintIndex {
	tour := legs.Tour
	var ids []int
	for i := 0; i < len(tour.Stops) && !tour.KeepOrder; i++ {
		ids = append(ids, n.id(tour.Stops[i].Name))
	}
	legs.listConstraints(func(e indexedKey) {
		if e.rule == RuleApart {
			if index := n.pair(ids[e.stop], ids[e.other]); *index == unnumbered {
				*index = int32(next)
				next++
			}
		} else if _, numbered := n.others[tour.key(e)]; !numbered {
			n.others[tour.key(e)] = next
			next++
		}
	})
	return next
}

// all yields every index that has a key, in no order.
func (n *numbering) all(yield func(ConstraintIndex, TourKey) bool) {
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

// forget drops the keys that another truck's tour now has, since a name belongs
// to one constraint of a plan.
func (n *numbering) forget(taken func(TourKey) bool) {
	for index, key := range n.all {
		if !taken(key) {
			continue
		}
		n.nameless = append(n.nameless, index)
		if key.Rule == RuleApart {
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

// renumber gives indexes to the constraints that a changed tour has gained. A stop that has moved
// keeps those of its steps, window and drive, which its former tour loses. It writes to x.tours.
func (x *indexes) renumber(tour int, legs *Legs, moved map[StopName]bool) {
	n, formerTours := x.tours[tour].clone(), []int(nil)
	for i := range legs.Tour.Stops {
		name := legs.Tour.Stops[i].Name
		if _, had := n.others[TourKey{Rule: RuleSteps, Stop: name}]; had {
			continue
		}
		for former, other := range x.tours {
			if _, had := other.others[TourKey{Rule: RuleSteps, Stop: name}]; !had {
				continue
			}
			if !slices.Contains(formerTours, former) {
				x.tours[former] = other.clone()
				formerTours = append(formerTours, former)
			}
			for _, rule := range []TourRule{RuleSteps, RuleWindow, RuleDrive} {
				key := TourKey{Rule: rule, Stop: name}
				if index, had := x.tours[former].others[key]; had && moved[name] {
					n.others[key] = index
					delete(x.tours[former].others, key)
				}
			}
		}
	}
	x.tours[tour] = n
	x.next = n.extend(legs, x.next)
	for _, former := range formerTours {
		stops := legs.Tour.indexesByName()
		x.tours[former].forget(func(key TourKey) bool {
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
			for own, key := range n.all {
				if own == index {
					return tour, key
				}
			}
		}
	}
	panic("plans: a constraint index is out of range")
}
