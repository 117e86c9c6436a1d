package form

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// amendBounds is Amend for the commonest changes to parts without tours: holds, pins, new
// bounds and narrower windows. It names the added edges, so that a run can keep its solver
// and all that it has learned. It returns nil for any other amendment.
func (f *Form) amendBounds(catalog *plans.Catalog) (*Form, []Carryover) {
	plan := catalog.Compact()
	if !shared(f.Plan().Events, plan.Events) || !shared(f.Plan().Tours, plan.Tours) || len(plan.Orders) > 0 {
		return nil, nil
	}
	amended := &Form{catalog: catalog, directory: f.directory, parts: slices.Clone(f.parts)}
	carryovers := make([]Carryover, len(f.parts))
	for i := range carryovers {
		carryovers[i].From = i
	}
	for i := range plan.Constraints {
		c, replaces := &plan.Constraints[i], i < len(f.Plan().Constraints)
		if f.keeps(i, c) {
			continue
		}
		number, found := f.plainPart(c)
		if !found || replaces && f.Plan().Constraints[i].Resource != nil {
			return nil, nil
		}
		if old := f.parts[number]; amended.parts[number] == old {
			problem := &dtp.Problem{Events: old.Problem.Events, Constraints: slices.Grow(slices.Clip(old.Problem.Constraints), 1)}
			amended.parts[number] = &Part{Problem: problem, Analysis: old.ForTighterProblem()}
		}
		own := f.directory.Translate(*c, catalog.Indexes()[i])
		if !put(amended.parts[number].Problem, own, replaces) {
			return nil, nil
		}
		carryovers[number].Added = own.Disjuncts[0].AppendEdges(carryovers[number].Added)
	}
	return amended, carryovers
}

// keeps reports whether an amendment has left the plan's ith constraint as it was.
func (f *Form) keeps(i int, c *plans.Constraint) bool {
	old := f.Plan().Constraints
	return i < len(old) && shared(c.Any, old[i].Any) && c.Resource == old[i].Resource && c.Priority == old[i].Priority
}

// shared reports whether an amendment has left a list as it was.
func shared[T any](old, now []T) bool {
	return len(old) == len(now) && (len(old) == 0 || &old[0] == &now[0])
}

// plainPart returns the part, without tours, that has all the events of a plain constraint.
func (f *Form) plainPart(c *plans.Constraint) (part int, found bool) {
	if len(c.Any) != 1 || c.Expectation {
		return 0, false
	}
	for _, b := range c.Any[0] {
		for _, event := range [2]plans.EventName{b.From, b.To} {
			at, named := f.directory[event]
			if named && found && int(at.Part) != part {
				return 0, false
			}
			if named {
				part = int(at.Part)
				found = true
			}
		}
		if b.Min.Open() && b.Max.Open() {
			return 0, false // it would change the part and add no edge
		}
	}
	return part, found && f.parts[part].Tours == nil
}

// put adds a constraint to a problem that is still being made, or lets it
// replace one that it tightens.
func put(p *dtp.Problem, c dtp.Constraint, replaces bool) bool {
	at := 0
	for at < len(p.Constraints) && p.Constraints[at].Index != dtp.Unlisted && p.Constraints[at].Index < c.Index {
		at++
	}
	if !replaces {
		p.Constraints = slices.Insert(p.Constraints, at, c)
		return true
	}
	if at == len(p.Constraints) || !tightens(p.Constraints[at], c) {
		return false
	}
	p.Constraints[at] = c
	return true
}

// tightens reports whether now is the constraint was, with no limit looser.
func tightens(was, now dtp.Constraint) bool {
	limit := func(a, b dtp.Limit) bool { return b.Edge == stp.Edge{From: a.From, To: a.To, Gap: max(a.Gap, b.Gap)} }
	disjunct := func(a, b dtp.Disjunct) bool { return slices.EqualFunc(a, b, limit) }
	return was.Index == now.Index && was.Expectation == now.Expectation && was.Pair == now.Pair && was.Resource.Equal(now.Resource) &&
		slices.EqualFunc(was.Disjuncts, now.Disjuncts, disjunct)
}
