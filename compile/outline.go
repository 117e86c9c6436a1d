package compile

import (
	"cmp"
	"context"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// Outline shows what a compile found out.
type Outline struct {
	// Shared holds the bounds of every labeling: plain ones and forced choices.
	Shared []plans.Bound
	// Windows holds each event's range under the shared bounds, in plan order.
	Windows []plans.Bound
	Choices []Choice
}

// Pick is one disjunct of one constraint.
type Pick struct {
	Constraint plans.ConstraintIndex `json:"constraint"`
	Disjunct   int                   `json:"disjunct"`
}

// Choice says what a pick leads to, as far as propagation tells.
type Choice struct {
	Pick
	// Possible is false if it is proved that no labeling has the pick.
	Possible bool
	// Implies and RulesOut hold picks of other constraints that are open otherwise.
	Implies, RulesOut []Pick
	// Tightens holds the windows that the pick narrows.
	Tightens []plans.Bound
}

// Outline returns the shared bounds, and what each choice implies or rules out.
// It leaves out the infeasible parts, and those that ctx leaves no time for. Of
// tours it shows what holds in every order of the stops, and the choice of windows.
func (c *Compiled) Outline(ctx context.Context) Outline {
	var o Outline
	for _, part := range c.form().Parts() {
		if part.Verdict == search.Feasible && ctx.Err() == nil {
			o.add(ctx, c.Catalog(), part)
		}
	}
	index := func(b plans.Bound) int {
		at, _ := c.form().Locate(b.To)
		return c.form().Parts()[at.Part].Problem.Events[at.Node].Index
	}
	slices.SortFunc(o.Windows, func(a, b plans.Bound) int { return index(a) - index(b) })
	slices.SortStableFunc(o.Choices, func(a, b Choice) int { return cmp.Compare(a.Constraint, b.Constraint) })
	return o
}

func (o *Outline) add(ctx context.Context, catalog *plans.Catalog, part *form.Part) {
	meter := &search.Meter{Left: int64(DefaultBudget / 8), Stop: ctx.Done()}
	if part.Tours != nil {
		meter.Left = 0
		part = &form.Part{Problem: outset(part).Relaxation()}
	}
	space := dtp.NewSpace(part.Problem, part.Problem.InitialMoment(), meter)
	space.RuleOut(part.RuledOut)
	window := func(n int, bounds plans.Interval) plans.Bound {
		return plans.Bound{From: plans.Start, To: part.Problem.Events[n].Name, Min: bounds.Min, Max: bounds.Max}
	}
	for n := 1; n < len(part.Problem.Events); n++ {
		o.Windows = append(o.Windows, window(n, space.Bounds(stp.Node(n))))
	}

	var choices []Choice
	for _, c := range part.Problem.Constraints {
		switch {
		case c.Pair: // the plan has no disjuncts to name
			choices = append(choices, Choice{Pick: Pick{dtp.Unlisted, 0}}, Choice{Pick: Pick{dtp.Unlisted, 1}})
		case !c.Plain():
			for i := range c.Disjuncts {
				choices = append(choices, Choice{Pick: Pick{c.Index, i}})
			}
		case c.Index != dtp.Unlisted && catalog.Constraint(c.Index).Resource == nil:
			o.Shared = append(o.Shared, catalog.Constraint(c.Index).Any[0]...)
		}
	}
	open := map[plans.ConstraintIndex][]Pick{}
	for i := range choices {
		choice, bounds := &choices[i], space.BoundsWith(labelset.Pick(i))
		choice.Possible = bounds != nil
		if choice.Possible {
			open[choice.Constraint] = append(open[choice.Constraint], choice.Pick)
		}
		for n, narrowed := range bounds {
			if narrowed != space.Bounds(stp.Node(n)) {
				choice.Tightens = append(choice.Tightens, window(n, narrowed))
			}
		}
	}
	for _, c := range space.Conflicts() {
		if choice, other := &choices[c[0]], choices[c[1]]; choice.Constraint != other.Constraint && other.Possible &&
			other.Constraint != dtp.Unlisted {
			choice.RulesOut = append(choice.RulesOut, other.Pick)
		}
	}
	for i := range choices {
		choice := &choices[i]
		choice.Implies = impliedPicks(open, choice.RulesOut)
		if choice.Possible && choice.Constraint != dtp.Unlisted && len(open[choice.Constraint]) == 1 {
			o.Shared = append(o.Shared, catalog.Constraint(choice.Constraint).Any[choice.Disjunct]...)
		}
	}
	o.Choices = append(o.Choices, slices.DeleteFunc(choices, func(c Choice) bool { return c.Constraint == dtp.Unlisted })...)
}

// impliedPicks returns each pick that is the last open one of its constraint once some
// are ruled out. ruledOut is grouped by constraint.
func impliedPicks(open map[plans.ConstraintIndex][]Pick, ruledOut []Pick) (implied []Pick) {
	for len(ruledOut) > 0 {
		constraint, n := ruledOut[0].Constraint, 1
		for n < len(ruledOut) && ruledOut[n].Constraint == constraint {
			n++
		}
		if len(open[constraint]) == n+1 {
			left := slices.IndexFunc(open[constraint], func(p Pick) bool { return !slices.Contains(ruledOut[:n], p) })
			implied = append(implied, open[constraint][left])
		}
		ruledOut = ruledOut[n:]
	}
	return implied
}
