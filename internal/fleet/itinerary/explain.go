package itinerary

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Cause is a constraint that takes part in a conflict.
type Cause struct {
	Index plans.ConstraintIndex
	// Key is zero for a link, which has NoTruck.
	Key         plans.TourKey
	Truck, Stop int
}

// Explain returns constraints that leave an infeasible board no schedule in any
// order of the stops, and whether it is proved that none of them can be spared.
// That a truck does one thing after another, with each pickup before its
// delivery, goes without saying.
func (b *Board) Explain(meter *search.Meter) (conflict []Cause, irreducible bool) {
	if broken := b.Broken(); len(broken) > 0 {
		m := broken[0]
		return []Cause{{m.Index, m.Key, m.Truck, m.Stop}}, true
	}
	conflict, irreducible = b.causes(), true
	var spared []Cause
	for size := (len(conflict) + 1) / 2; size > 0; size = nextSize(size) {
		for i := 0; i < len(conflict); {
			end, verdict := min(i+size, len(conflict)), search.Undecided
			if !meter.Spent() {
				without := b.without(slices.Concat(spared, conflict[i:end]))
				ration(meter, max(meter.Left/8, 1), func() { _, verdict = without.Seek(meter) })
			}
			if verdict == search.Infeasible {
				spared, conflict = append(spared, conflict[i:end]...), slices.Delete(conflict, i, end)
				continue
			}
			i, irreducible = end, irreducible && (size > 1 || verdict == search.Feasible)
		}
	}
	slices.SortFunc(conflict, func(a, b Cause) int { return int(a.Index - b.Index) })
	return conflict, irreducible
}

// Overload returns the resource that a conflict leaves more work than time in any
// order of the stops, or nil.
func (b *Board) Overload(conflict []Cause, budget int64) *repair.Overload {
	cited := func(index plans.ConstraintIndex) bool {
		return slices.ContainsFunc(conflict, func(c Cause) bool { return c.Index == index })
	}
	shares := func(link dtp.Constraint) bool { return cited(link.Index) && (link.Resource != nil || !link.Plain()) }
	if !slices.ContainsFunc(b.links, shares) {
		return nil
	}
	meter := &search.Meter{Left: budget}
	c := b.without(slices.DeleteFunc(b.causes(), func(c Cause) bool { return cited(c.Index) })).chart(drawing{detail: all(loose)}, meter)
	found := repair.FindOverload(c.problem(), repair.Setting{Moment: c.moment()}, meter)
	if found == nil {
		return nil
	}
	for i, own := range found.Starts {
		found.Starts[i] = c.nodes[own]
	}
	slices.Sort(found.Starts)
	return found
}

func nextSize(size int) int {
	if size == 1 {
		return 0
	}
	return (size + 1) / 2
}

// causes lists the constraints that a conflict could do without.
func (b *Board) causes() (causes []Cause) {
	for i := range b.Trucks {
		t := &b.Trucks[i]
		add := func(rule plans.TourRule, stop int) {
			key := plans.TourKey{Rule: rule}
			if stop != plans.Origin {
				key.Stop = t.Tour.Stops[stop].Name
			}
			if index, listed := b.Tours[i].Indexes.Of(key); listed {
				causes = append(causes, Cause{index, key, i, stop})
			}
		}
		add(plans.RuleCapacity, plans.Origin)
		add(plans.RuleShiftStart, plans.Origin)
		add(plans.RuleShiftEnd, plans.Origin)
		for _, stop := range slices.Backward(t.Order[t.Head.Rank:]) {
			add(plans.RuleWindow, stop)
		}
	}
	for _, link := range b.links {
		if !link.Firm && !link.Expectation {
			causes = append(causes, Cause{Index: link.Index, Truck: NoTruck})
		}
	}
	return causes
}

func (b *Board) without(causes []Cause) *Board {
	c := b.fork()
	c.links = slices.Clone(b.links)
	for _, cause := range causes {
		if cause.Truck == NoTruck {
			c.links = slices.DeleteFunc(c.links, func(link dtp.Constraint) bool { return link.Index == cause.Index })
			continue
		}
		switch tour := c.ownTour(b, cause.Truck); cause.Key.Rule {
		case plans.RuleCapacity:
			tour.Capacity = nil
		case plans.RuleShiftStart:
			tour.Shift = plans.Interval{Max: tour.LatestReturn()}
		case plans.RuleShiftEnd:
			tour.Shift.Max = plans.Forever
		default:
			tour.Stops[cause.Stop].Windows = nil
		}
	}
	return c
}

// AtNow returns the board on which an event takes place now, and the reports that
// are out come later.
func (b *Board) AtNow(n stp.Node) *Board {
	edges := []stp.Edge{{From: n, Gap: -b.Now}}
	for _, report := range b.Awaited() {
		if report != n {
			edges = append(edges, stp.Edge{To: report, Gap: b.Now + 1})
		}
	}
	board := b.with(edges...)
	board.patient = !b.Problem.Events[n].Observed || b.patient
	return board
}
