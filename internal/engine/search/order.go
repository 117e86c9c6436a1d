package search

import "slices"

// switchID numbers the Booleans from 0.
type switchID int32

func (s *Solver) switchOf(x side) switchID { return switchID((x - s.switches) / 2) }
func (s *Solver) onSide(id switchID) side  { return s.switches + 2*side(id) }

// order ranks the Booleans by their part in recent conflicts (VSIDS).
type order struct {
	activity []float64
	reward   float64
	// heap has every unassigned Boolean, and some that are assigned.
	heap []switchID
	// place is each Boolean's index in heap, or none.
	place []int32
	// preferred is the saved phase of each Boolean.
	preferred []position
}

func (o *order) expect(bools int) {
	o.activity, o.heap = slices.Grow(o.activity, bools), slices.Grow(o.heap, bools)
	o.place, o.preferred = slices.Grow(o.place, bools), slices.Grow(o.preferred, bools)
}

func (o *order) add() {
	o.activity = append(o.activity, 0)
	o.place = append(o.place, none)
	o.preferred = append(o.preferred, unsure)
	o.release(switchID(len(o.place) - 1))
}

// release makes a Boolean available for decisions again.
func (o *order) release(id switchID) {
	if o.place[id] == none {
		o.heap = append(o.heap, id)
		o.rise(id, len(o.heap)-1)
	}
}

func (o *order) bump(id switchID) {
	o.activity[id] += o.reward
	if o.place[id] != none {
		o.rise(id, int(o.place[id]))
	}
}

// decay makes past conflicts count for less, by making later ones count for more.
func (o *order) decay() {
	const factor, limit = 0.95, 1e100
	if o.reward /= factor; o.reward > limit {
		for id := range o.activity {
			o.activity[id] /= limit
		}
		o.reward /= limit
	}
}

func (o *order) put(id switchID, at int) { o.heap[at], o.place[id] = id, int32(at) }

func (o *order) rise(id switchID, at int) {
	for at > 0 && o.activity[id] > o.activity[o.heap[(at-1)/2]] {
		o.put(o.heap[(at-1)/2], at)
		at = (at - 1) / 2
	}
	o.put(id, at)
}

// pop takes the most active Boolean out of the heap.
func (o *order) pop() switchID {
	top, last := o.heap[0], o.heap[len(o.heap)-1]
	o.heap = o.heap[:len(o.heap)-1]
	if len(o.heap) > 0 {
		at := 0
		for child := 1; child < len(o.heap); child = 2*at + 1 {
			if child+1 < len(o.heap) && o.activity[o.heap[child+1]] > o.activity[o.heap[child]] {
				child++
			}
			if o.activity[o.heap[child]] <= o.activity[last] {
				break
			}
			o.put(o.heap[child], at)
			at = child
		}
		o.put(last, at)
	}
	o.place[top] = none
	return top
}
