package plans

import (
	"cmp"
	"slices"
)

// Precedence says that stop First is done before the truck leaves for Second.
// Both are indexes into Tour.Stops.
type Precedence struct{ First, Second int }

// Precedences lists what every order of the stops must keep: each pickup
// before its delivery, and the breaks in their order.
func (t *Tour) Precedences() []Precedence {
	var all []Precedence
	lastBreak := Origin
	for i, stop := range t.Stops {
		pickup := t.indexOf(stop.PickedUpAt)
		if pickup != Origin {
			all = append(all, Precedence{pickup, i})
		}
		if stop.IsBreak() {
			if lastBreak != Origin && lastBreak != pickup {
				all = append(all, Precedence{lastBreak, i})
			}
			lastBreak = i
		}
	}
	return all
}

// Admits reports whether the truck can drive an order of all its stops: one
// that keeps the precedences and the capacity, along ways that are known.
func (l *Legs) Admits(order []int) bool {
	places, at := make([]int, len(order)), Origin
	for place, stop := range order {
		if l.Drive(at, stop).Open() {
			return false
		}
		places[stop], at = place, l.Past(at, stop)
	}
	reversed := func(p Precedence) bool { return places[p.First] > places[p.Second] }
	return !l.Return(at).Open() && l.Tour.Carries(order) && !slices.ContainsFunc(l.Tour.Precedences(), reversed)
}

// Order returns the indexes of all stops: first those that the facts show the
// truck to have left for, as it did, and then the rest as planned, as far as the
// capacity allows. It also returns how many the former are.
func (t *Tour) Order(facts Times) (order []int, visited int) {
	left, done := make([]Time, len(t.Stops)), make([]Time, len(t.Stops))
	for i, stop := range t.Stops {
		left[i], done[i] = Forever, Forever
		if at, ok := facts[stop.Name.Go()]; ok {
			left[i] = at
			visited++
			if at, ok := facts[stop.Name.Done()]; ok {
				done[i] = at
			}
		}
	}
	order = t.plannedOrder()
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(left[a], left[b]), cmp.Compare(done[a], done[b]))
	})
	t.MakeRoom(order, visited)
	return order, visited
}

// plannedOrder returns 0, 1, 2 and so on, one for each stop.
func (t *Tour) plannedOrder() []int {
	order := make([]int, len(t.Stops))
	for i := range order {
		order[i] = i
	}
	return order
}

// indexOf returns the index of a stop, or Origin if there is none of that name.
func (t *Tour) indexOf(name StopName) int {
	if name == "" {
		return Origin
	}
	return slices.IndexFunc(t.Stops, func(s Stop) bool { return s.Name == name })
}
