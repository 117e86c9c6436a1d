package dispatch

import (
	"container/heap"

	"github.com/dispatcher/dispatcher/plans"
)

// agenda is a heap of parts, the next to wake first, so that a step costs no
// more in a large fleet than in a small one.
type agenda []*part

func (a *agenda) reset(parts []*part) {
	*a = append((*a)[:0], parts...)
	for i, p := range *a {
		p.place = i
	}
	heap.Init(a)
}

func (a agenda) first() *part { return a[0] }

func (a agenda) next() plans.Time {
	if len(a) == 0 {
		return plans.Forever
	}
	return a[0].wake
}

// moved puts a part back in its place after its wake has changed.
func (a *agenda) moved(p *part) { heap.Fix(a, p.place) }

func (a agenda) Len() int { return len(a) }

func (a agenda) Less(i, j int) bool {
	return a[i].wake < a[j].wake || a[i].wake == a[j].wake && a[i].number < a[j].number
}

func (a agenda) Swap(i, j int) {
	a[i], a[j] = a[j], a[i]
	a[i].place, a[j].place = i, j
}

// Push and Pop complete heap.Interface.
func (a *agenda) Push(p any) { *a = append(*a, p.(*part)) }

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
