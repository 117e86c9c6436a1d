package dispatch

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// crowds says who has overloaded those of some constraints that are resources, as sentences to append.
func (w words) crowds(indexes ...plans.ConstraintIndex) (text string) {
	for _, index := range indexes {
		resource := w.catalog.Constraint(index).Resource
		if resource == nil {
			continue
		}
		if crowd := resource.FirstCrowd(w.timeOf, w.at.Now); crowd != nil {
			text += fmt.Sprintf(" At %s, %s had room for %d and was held by %s.",
				w.instant(crowd.At), w.quote(index), resource.Capacity, list(crowd.Uses, w.holder, "and"))
		}
	}
	return text
}

// node returns the origin for an event that is not the part's.
func (w words) node(name plans.EventName) stp.Node {
	return stp.Node(max(0, slices.IndexFunc(w.events, func(e dtp.Event) bool { return e.Name == name })))
}

func (w words) timeOf(name plans.EventName) (plans.Time, bool) {
	n := w.node(name)
	return w.at.Facts[n], n != stp.Origin && w.at.Facts.Known(n)
}

// holder names a use, and its agent if it has one.
func (w words) holder(u plans.Use) string {
	for _, name := range [...]plans.EventName{u.From, u.To} {
		if n := w.node(name); n != stp.Origin {
			if agent := w.catalog.Compact().Events[w.events[n].Index].Agent; agent != "" {
				return fmt.Sprintf("%s (%v)", agent, u)
			}
		}
	}
	return u.String()
}

// adviseOnClosing returns a sentence to append to a refusal, if that is for a
// capacity that was lowered below the uses under way.
func adviseOnClosing(before, after *plans.Catalog, conflict []Cited, timeOf func(plans.EventName) (plans.Time, bool), now plans.Time) string {
	for _, cited := range conflict {
		if int(cited.Index) >= before.Len() {
			continue
		}
		old, lowered := before.Constraint(cited.Index).Resource, after.Constraint(cited.Index).Resource
		if old != nil && lowered != nil && lowered.Capacity < old.Capacity && lowered.FirstCrowd(timeOf, now) != nil {
			return " Uses under way count against the lower capacity. Lower it once they have ended," +
				" or keep it and add an event with a long use, which takes a place when one is free."
		}
	}
	return ""
}
