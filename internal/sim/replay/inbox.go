package replay

import (
	"slices"
	"sort"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Inbox holds input until the dispatcher receives it. Its zero value is empty.
type Inbox struct {
	// letters is sorted latest first, so that taking one shortens the slice.
	letters []letter
}

type letter struct {
	received plans.Time
	input    dispatch.Input
}

// Post adds a report. Those received at one instant keep their order.
func (b *Inbox) Post(received plans.Time, report dispatch.Report) {
	b.post(received, dispatch.Input{Reports: []dispatch.Report{report}})
}

func (b *Inbox) post(received plans.Time, input dispatch.Input) {
	at := sort.Search(len(b.letters), func(i int) bool { return b.letters[i].received <= received })
	b.letters = slices.Insert(b.letters, at, letter{received, input})
}

// Next returns when input is next received, or plans.Forever.
func (b *Inbox) Next() plans.Time {
	if len(b.letters) == 0 {
		return plans.Forever
	}
	return b.letters[len(b.letters)-1].received
}

// Take removes the reports received by now. It stops after an amendment or a
// cancellation, since a step takes only one.
func (b *Inbox) Take(now plans.Time) dispatch.Input {
	var taken dispatch.Input
	for b.Next() <= now && taken.Amendment == nil && !taken.Cancel {
		input := b.letters[len(b.letters)-1].input
		b.letters = b.letters[:len(b.letters)-1]
		taken.Reports = append(taken.Reports, input.Reports...)
		taken.Amendment, taken.Cancel = input.Amendment, input.Cancel
	}
	return taken
}
