package dispatch

import (
	"cmp"
	"container/heap"

	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// entry is a part, and what the loop keeps beside it.
type entry struct {
	part.Part
	state *part.State
	// number is its place among the parts, and position that in the agenda.
	number, position int
	order            ordering
	// learned is set if it has taken in a fact since its last decision.
	learned bool
	// snapshot is the part as it is now, once a situation has needed it.
	snapshot part.Snapshot
}

// changed takes in that a part's state is new.
func (m *Machine) changed(e *entry) {
	e.snapshot = nil
	heap.Fix(&m.agenda, e.position)
}

// wake has a part decide in the step at hand.
func (m *Machine) wake(e *entry) {
	e.state.Wake = max(m.now, 0)
	m.changed(e)
}

// agenda is a heap of parts, the next to wake first, so that a step costs no
// more in a large fleet than in a small one.
type agenda []*entry

func (a *agenda) reset(entries []*entry) {
	*a = append((*a)[:0], entries...)
	for i, e := range *a {
		e.position = i
	}
	heap.Init(a)
}

func (a agenda) first() *entry { return a[0] }

func (a agenda) next() plans.Time {
	if len(a) == 0 {
		return plans.Forever
	}
	return a[0].state.Wake
}

func (a agenda) Len() int { return len(a) }

func (a agenda) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(a[i].state.Wake, a[j].state.Wake), a[i].number-a[j].number) < 0
}

func (a agenda) Swap(i, j int) {
	a[i], a[j] = a[j], a[i]
	a[i].position, a[j].position = i, j
}

// Push and Pop complete heap.Interface.
func (a *agenda) Push(e any) { *a = append(*a, e.(*entry)) }

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
