package compile

import (
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// encodeOpening writes a part's answer at time zero: a unit, each event's windows in that unit and counted from the
// witness, and then, if known, the deadline, the enabled events and the due ones.
func encodeOpening(part *form.Part) []byte {
	if !part.WindowsExact {
		return nil
	}
	var unit plans.Time
	for n, window := range part.Windows {
		for _, i := range window {
			unit = gcd(unit, i.Min-part.Witness[n])
			if !i.Max.Open() {
				unit = gcd(unit, i.Max-i.Min)
			}
		}
	}
	unit = max(unit, 1)
	data := appendNumbers(nil, unit)
	for n := 1; n < len(part.Windows); n++ {
		data = appendNumbers(data, len(part.Windows[n]))
		last := part.Witness[n]
		for _, i := range part.Windows[n] {
			length := (i.Max - i.Min) / unit
			if i.Max.Open() {
				length = -1
			}
			data = appendNumbers(data, (i.Min-last)/unit, length)
			last = i.Max
		}
	}
	if next := part.Next; next != nil {
		data = appendNumbers(appendNumbers(data, next.Deadline), len(next.Enabled))
		for _, lead := range next.Enabled {
			data = appendNumbers(data, plans.Time(lead.Node), lead.By-part.Windows[lead.Node][0].Min)
		}
		data = appendList(data, next.Due)
	}
	return data
}

func decodeOpening(data []byte, part *form.Part) bool {
	if len(data) == 0 || part.Witness == nil {
		return len(data) == 0
	}
	r := varintReader{data: data}
	unit := plans.Time(r.within(1, int64(plans.Forever)))
	most := int64(plans.Forever / unit)
	part.Windows = make([]plans.Intervals, len(part.Witness))
	part.WindowsExact = true
	for n := 1; n < len(part.Windows); n++ {
		last := part.Witness[n]
		for k := range r.length() {
			from := last + unit*plans.Time(r.within(-most, most))
			until := plans.Forever
			if length := plans.Time(r.within(-1, most)); length >= 0 {
				until = from + unit*length
			}
			if from < 0 || from.Open() || until > plans.Forever || k > 0 && from <= last+1 {
				return false
			}
			part.Windows[n] = append(part.Windows[n], plans.Interval{Min: from, Max: until})
			last = until
		}
		if len(part.Windows[n]) == 0 {
			return false
		}
	}
	if len(r.data) > 0 {
		node := func() stp.Node { return stp.Node(r.within(1, int64(len(part.Windows)-1))) }
		part.Next = &dtp.Next{Deadline: plans.Time(r.within(0, int64(plans.Forever)))}
		for range r.length() {
			n := node()
			if r.damaged {
				return false
			}
			part.Next.Enabled = append(part.Next.Enabled, dtp.EnabledEvent{Node: n, By: part.Windows[n][0].Min + plans.Time(r.within(0, int64(plans.Forever)))})
		}
		for range r.length() {
			part.Next.Due = append(part.Next.Due, node())
		}
	}
	return !r.damaged && len(r.data) == 0
}

// encodeNogoods writes three lists for each no-good: the picks that are made, those that are not, and the bounds.
func encodeNogoods(nogoods []dtp.Nogood) (data []byte) {
	for _, n := range nogoods {
		data = appendNumbers(appendList(appendList(data, n.Picks), n.NegatedPicks), len(n.Bounds))
		for _, e := range n.Bounds {
			data = appendNumbers(data, plans.Time(e.To-e.From), e.Gap)
		}
	}
	return data
}

func decodeNogoods(data []byte, part *form.Part) bool {
	if len(data) == 0 {
		return true
	}
	r, nodes, picks := varintReader{data: data}, int64(len(part.Problem.Events)), int64(part.Problem.CountPicks())
	readPicks := func() (list []labelset.Pick) {
		for range r.length() {
			list = append(list, labelset.Pick(r.within(0, picks-1)))
		}
		return list
	}
	for len(r.data) > 0 && len(part.Nogoods) < maxElements {
		n := dtp.Nogood{Picks: readPicks(), NegatedPicks: readPicks()}
		for range r.length() {
			node := stp.Node(r.within(1-nodes, nodes-1))
			n.Bounds = append(n.Bounds, stp.Edge{From: max(0, -node), To: max(0, node), Gap: plans.Time(r.within(-int64(plans.Forever/2), int64(plans.Forever/2)))})
		}
		part.Nogoods = append(part.Nogoods, n)
	}
	return !r.damaged && len(r.data) == 0
}
