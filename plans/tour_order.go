package plans

import "slices"

// Precedence says that stop First is done before the truck leaves for Second.
// Both are indexes into Tour.Stops.
type Precedence struct{ First, Second int }

// Precedences lists what every order of the stops must keep: each pickup
// before its delivery, and the breaks in their order.
func (t *Tour) Precedences() []Precedence {
	var all []Precedence
	lastBreak := Origin
	var indexes map[StopName]int
	for i := range t.Stops {
		stop, first := &t.Stops[i], len(all)
		for _, pickup := range stop.Pickups() {
			if indexes == nil {
				indexes = t.indexesByName()
			}
			if index, found := indexes[pickup]; found {
				all = append(all, Precedence{index, i})
			}
		}
		if stop.IsBreak() && !stop.Rest {
			if p := (Precedence{lastBreak, i}); lastBreak != Origin && !slices.Contains(all[first:], p) {
				all = append(all, p)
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
	return !l.Return(at).Open() && l.Tour.Carries(order) && !slices.ContainsFunc(l.precedences, reversed)
}

func (t *Tour) plannedOrder() []int { return ascending(len(t.Stops)) }

// ascending returns 0, 1, 2 and so on, n in all.
func ascending(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// indexOf returns the index of a stop, or Origin if there is none of that name.
func (t *Tour) indexOf(name StopName) int {
	for i := range t.Stops {
		if t.Stops[i].Name == name {
			return i
		}
	}
	return Origin
}

func (t *Tour) indexesByName() map[StopName]int {
	indexes := make(map[StopName]int, len(t.Stops))
	for i := range t.Stops {
		indexes[t.Stops[i].Name] = i
	}
	return indexes
}
