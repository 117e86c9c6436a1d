package replay

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Inbox keeps input until the dispatcher receives it. Its zero value is empty.
type Inbox struct {
	letters letters
	posted  int
}

type letter struct {
	received plans.Time
	// number counts the letters in the order in which they were posted.
	number int
	input  dispatch.Input
}

// Post adds a report. Those received at one instant keep their order.
func (b *Inbox) Post(received plans.Time, report dispatch.Report) {
	b.post(received, dispatch.Input{Reports: []dispatch.Report{report}})
}

func (b *Inbox) post(received plans.Time, input dispatch.Input) {
	b.posted++
	heap.Push(&b.letters, &letter{received, b.posted, input})
}

// unpost removes a report that has not been received.
func (b *Inbox) unpost(report dispatch.Report) {
	if i := slices.IndexFunc(b.letters, func(l *letter) bool { return slices.Contains(l.input.Reports, report) }); i >= 0 {
		heap.Remove(&b.letters, i)
	}
}

// Amends reports whether an amendment has yet to be received.
func (b *Inbox) Amends() bool {
	return slices.ContainsFunc(b.letters, func(l *letter) bool { return l.input.Amendment != nil })
}

// Next returns when input is next received, or plans.Forever.
func (b *Inbox) Next() plans.Time {
	if len(b.letters) == 0 {
		return plans.Forever
	}
	return b.letters[0].received
}

// Take removes the reports received by now. It stops after an amendment or a
// cancellation, since a step takes only one.
func (b *Inbox) Take(now plans.Time) dispatch.Input {
	var taken dispatch.Input
	for b.Next() <= now && taken.Amendment == nil && !taken.Cancel {
		input := heap.Pop(&b.letters).(*letter).input
		taken.Reports = append(taken.Reports, input.Reports...)
		taken.Amendment, taken.Cancel = input.Amendment, input.Cancel
	}
	return taken
}

// letters is a heap, the next to be received first.
type letters []*letter

func (l letters) Len() int      { return len(l) }
func (l letters) Swap(i, j int) { l[i], l[j] = l[j], l[i] }
func (l *letters) Push(x any)   { *l = append(*l, x.(*letter)) }

func (l letters) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(l[i].received, l[j].received), cmp.Compare(l[i].number, l[j].number)) < 0
}

func (l *letters) Pop() any {
	last := (*l)[len(*l)-1]
	*l = (*l)[:len(*l)-1]
	return last
}
