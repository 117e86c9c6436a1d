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
func (l *Legs) Admits(order []int) bool { return l.closedWays(order, 0) == 0 && l.keepsRules(order) }

// closedWays counts the drives with no known time that lead to order[first:], or home.
func (l *Legs) closedWays(order []int, first int) (count int) {
	at := Origin
	for rank, stop := range order {
		if rank >= first && l.Drive(at, stop).Open() {
			count++
		}
		at = l.Past(at, stop)
	}
	if l.Return(at).Open() {
		count++
	}
	return count
}

// keepsRules reports whether an order keeps the capacity and the precedences.
func (l *Legs) keepsRules(order []int) bool {
	ranks := make([]int, len(order))
	for rank, stop := range order {
		ranks[stop] = rank
	}
	reversed := func(p Precedence) bool { return ranks[p.First] > ranks[p.Second] }
	return l.Tour.Carries(order) && !slices.ContainsFunc(l.precedences, reversed)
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
	return indexWhere(t.Stops, func(s *Stop) bool { return s.Name == name })
}

func (t *Tour) indexesByName() map[StopName]int {
	indexes := make(map[StopName]int, len(t.Stops))
	for i := range t.Stops {
		indexes[t.Stops[i].Name] = i
	}
	return indexes
}
