package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// inOnePart returns the view and nodes of two pending events of one part. Any
// other two take their times independently, and it returns no view.
func (in *inquiry) inOnePart(pair Pair) (v *view, from, to stp.Node) {
	v, from = in.find(pair[0])
	other, to := in.find(pair[1])
	if v == nil || v != other || v.At.Facts.Known(from) || v.At.Facts.Known(to) {
		return nil, from, to
	}
	return v, from, to
}

func (in *inquiry) gap(pair Pair) (gap plans.Intervals) {
	if v, from, to := in.inOnePart(pair); v != nil {
		gap, exact := v.Schedules.Gap(from, to)
		in.note(exact)
		return gap
	}
	for _, from := range in.window(pair[0]) {
		for _, to := range in.window(pair[1]) {
			difference := plans.Interval{Min: to.Min - from.Max, Max: to.Max - from.Min}
			if from.Max.Open() {
				difference.Min = -plans.Forever
			}
			if to.Max.Open() {
				difference.Max = plans.Forever
			}
			gap = gap.Add(difference)
		}
	}
	return gap
}

func (in *inquiry) window(event plans.EventName) plans.Intervals {
	if v, n := in.find(event); v != nil {
		return v.window(n)
	}
	return plans.Intervals{{}}
}

func (in *inquiry) before(pair Pair) bool {
	if v, from, to := in.inOnePart(pair); v != nil {
		v.Refill()
		verdict := v.Schedules.Allows(stp.Edge{From: from, To: to, Gap: 1})
		in.note(verdict != search.Undecided)
		return verdict == search.Feasible
	}
	gap := in.gap(pair)
	return gap[len(gap)-1].Max > 0
}

// findNetwork works out the gap of each pair, from the start and the events in plan order.
func (in *inquiry) findNetwork() {
	in.refill()
	names := []plans.EventName{plans.Start}
	for _, event := range in.form.Plan().Events {
		names = append(names, event.Name)
	}
	for i, from := range names {
		for _, to := range names[i+1:] {
			in.answer.Network = append(in.answer.Network, PairGap{from, to, in.gap(Pair{from, to})})
		}
	}
}
