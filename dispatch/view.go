package dispatch

import (
	"context"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// view is one part of a situation while a question is being answered.
type view struct {
	part.View
	source *form.Part
	// plain is the view's Answers if the part has labelings that can be listed, and otherwise nil.
	plain *plainView

	deadline plans.Time
	windows  []plans.Intervals
}

// query says how to open the parts for a question, which may be about one truck.
func (s *Situation) query(ctx context.Context, truck plans.Agent, budget compile.Budget) part.Query {
	q := part.Query{
		Catalog: s.Catalog(), Settings: s.settings, Now: s.now, Truck: truck,
		Stop: ctx.Done(), Budget: int64(budget), TourBudget: int64(compile.TourBudget),
	}
	for _, source := range s.form.Parts() {
		if source.Tours != nil {
			q.TourParts++
		}
	}
	return q
}

// open returns the view of a part, with its verdict.
func (s *Situation) open(number int, q part.Query) *view {
	q.Source = s.form.Parts()[number]
	v := &view{View: s.parts[number].Open(q), source: q.Source}
	v.plain, _ = v.Answers.(*plainView)
	return v
}

// window returns the times of any node, pending or not.
func (v *view) window(n stp.Node) plans.Intervals {
	if t := v.At.Facts[n]; t != stp.Pending {
		return plans.Intervals{{Min: t, Max: t}}
	}
	return v.windows[n]
}

// close reports whether the view has had to search. With keep, it leaves the run what it has
// learned of the labelings.
func (v *view) close(keep bool) (searched bool) {
	if v.plain == nil {
		return true
	}
	study := v.plain.study
	defer study.Close()
	searched = study.Searched() || v.Verdict != search.Feasible
	if keep && v.Verdict == search.Feasible {
		v.plain.snapshot.memory.keep(study, v.source)
	}
	return searched
}
