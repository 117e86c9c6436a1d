package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Overload names a resource that has more work than time, and its events.
func (c Context) Overload(found *repair.Overload) *record.Overload {
	o := &record.Overload{Work: found.Work, From: found.Within.Min, Until: found.Within.Max, Capacity: found.Capacity}
	for _, n := range found.Starts {
		o.Events = append(o.Events, c.Events[n].Name)
	}
	// A resource may be written as a constraint for each pair of uses, such as "dock: A or B".
	o.Resource = c.Catalog.Constraint(found.Sharing[0]).Name
	for _, index := range found.Sharing {
		o.Resource = commonBeginning(o.Resource, c.Catalog.Constraint(index).Name)
	}
	if label, _, labelled := strings.Cut(o.Resource, ":"); labelled && slices.Min(found.Sharing) != slices.Max(found.Sharing) {
		o.Resource = label
	}
	return o
}

// commonBeginning returns the words with which two names both begin.
func commonBeginning(a, b string) string {
	if a == b {
		return a
	}
	first, second := strings.Fields(a), strings.Fields(b)
	shared := 0
	for shared < min(len(first), len(second)) && first[shared] == second[shared] {
		shared++
	}
	return strings.Join(first[:shared], " ")
}

// TooMuchWork returns the rest of a sentence, such as: "dock" has 281 minutes of work and 280 to do it in.
func (c Context) TooMuchWork(o *record.Overload) string {
	room := (o.Until - o.From) * plans.Time(o.Capacity)
	unit, units := plans.Millisecond, "milliseconds"
	switch {
	case o.Work%plans.Minute == 0 && room%plans.Minute == 0 || o.Work-room >= plans.Minute:
		unit, units = plans.Minute, "minutes"
	case o.Work-room >= plans.Second:
		unit, units = plans.Second, "seconds"
	}
	subject := `"` + o.Resource + `"`
	if o.Resource == "" {
		subject = "one resource"
	}
	text := fmt.Sprintf("%s has %d %s of work and %d to do it in", subject, o.Work/unit, units, room/unit)
	switch {
	case c.countsAmounts(o):
		text += fmt.Sprintf(", counting all %d units, and each use times its amount", o.Capacity)
	case o.Capacity > 1:
		text += fmt.Sprintf(", counting all %d places", o.Capacity)
	}
	return text + fmt.Sprintf(". %s take turns there between %s and %s", List(o.Events, Name, "and"), c.Instant(o.From), c.Instant(o.Until))
}

// countsAmounts reports whether one of an overload's uses holds several units.
func (c Context) countsAmounts(o *record.Overload) bool {
	several := func(u plans.Use) bool { return u.Amount > 1 && slices.Contains(o.Events, u.From) }
	return slices.ContainsFunc(c.Catalog.Compact().Constraints, func(own plans.Constraint) bool {
		r := own.Resource
		return r != nil && own.Name == o.Resource && r.Capacity == o.Capacity && slices.ContainsFunc(r.Uses, several)
	})
}

// Holders says who held a resource when the facts put it over its capacity, as a sentence
// to append. It says nothing of any other constraint.
func (c Context) Holders(index plans.ConstraintIndex) string {
	resource := c.Catalog.Constraint(index).Resource
	if resource == nil {
		return ""
	}
	crowd := resource.FirstCrowd(c.timeOf, c.At.Now)
	if crowd == nil {
		return ""
	}
	return fmt.Sprintf(" At %s, %s had room for %d and was held by %s.",
		c.Instant(crowd.At), c.Quote(index), resource.Capacity, List(crowd.Uses, c.holder, "and"))
}

// node returns the origin for an event that is not the part's.
func (c Context) node(name plans.EventName) stp.Node {
	return stp.Node(max(0, slices.IndexFunc(c.Events, func(e dtp.Event) bool { return e.Name == name })))
}

func (c Context) timeOf(name plans.EventName) (plans.Time, bool) {
	n := c.node(name)
	return c.At.Facts[n], n != stp.Origin && c.At.Facts.Known(n)
}

// holder names a use, and its agent if it has one.
func (c Context) holder(u plans.Use) string {
	for _, name := range [...]plans.EventName{u.From, u.To} {
		if n := c.node(name); n != stp.Origin && c.event(n).Agent != "" {
			return fmt.Sprintf("%s (%v)", c.event(n).Agent, u)
		}
	}
	return u.String()
}

// LoweredCapacity returns advice to append to the refusal of an amendment, if that lowers
// a capacity below the uses under way.
func LoweredCapacity(before, after *plans.Catalog, conflict []record.Cited, progress plans.Progress) string {
	for _, cited := range conflict {
		if int(cited.Index) >= before.Len() {
			continue
		}
		old, lowered := before.Constraint(cited.Index).Resource, after.Constraint(cited.Index).Resource
		if old != nil && lowered != nil && lowered.Capacity < old.Capacity && lowered.FirstCrowd(progress.Time, progress.Now) != nil {
			return " Uses under way count against the lower capacity. Lower it once they have ended," +
				" or keep it and add an event with a long use, which takes a place when one is free."
		}
	}
	return ""
}
