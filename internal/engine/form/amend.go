package form

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Carryover says what a part was before an amendment.
type Carryover struct {
	// From is the part that it equals but for the Added edges, or Fresh.
	From  int
	Added []stp.Edge
}

// Fresh marks a part that has changed in some other way.
const Fresh = -1

// Amend returns the form of an amended plan, with all the compiled work that
// still holds, and the carryover of each of its parts.
func (f *Form) Amend(catalog *plans.Catalog) (*Form, []Carryover) {
	if amended, carryovers := f.amendBounds(catalog); amended != nil {
		return amended, carryovers
	}
	if amended, carryovers := f.amendTours(catalog); amended != nil {
		return amended, carryovers
	}
	amended := New(catalog)
	carryovers := slices.Repeat([]Carryover{{From: Fresh}}, len(amended.parts))
	for i, part := range amended.parts {
		if len(part.Problem.Events) == 1 {
			continue
		}
		at, found := f.directory[part.Problem.Events[1].Name]
		if !found {
			continue
		}
		old := f.parts[at.Part]
		tighter, equal := compare(old.Problem, part.Problem)
		if !sameTours(old.Tours, part.Tours) {
			continue
		}
		if tighter {
			part.Analysis = old.ForTighterProblem()
		}
		if equal {
			amended.parts[i] = old.with(part.Problem)
			carryovers[i].From = int(at.Part)
		}
	}
	return amended, carryovers
}

// with returns the part with an equal problem, whose events have other places in the plan.
func (p Part) with(problem *dtp.Problem) *Part {
	p.Problem = problem
	return &p
}

func sameTours(old, now []Tour) bool {
	return slices.EqualFunc(old, now, func(a, b Tour) bool { return shared(a.Tour.Stops, b.Tour.Stops) })
}

// compare reports whether every labeling of now is one of old with the same
// picks, or with more after them, and whether the two are equal.
func compare(old, now *dtp.Problem) (tighter, equal bool) {
	sameEvent := func(a, b dtp.Event) bool {
		return a.Name == b.Name && a.Observed == b.Observed && a.Trigger == b.Trigger
	}
	if !slices.EqualFunc(old.Events, now.Events, sameEvent) {
		return false, false
	}
	equal = len(old.Constraints) == len(now.Constraints)
	rest := now.Constraints
	for _, was := range old.Constraints {
		// A new choice before an old one would give its picks other numbers.
		for len(rest) > 0 && rest[0].Index != was.Index && (rest[0].Plain() || was.Index == dtp.Unlisted) {
			rest = rest[1:]
		}
		if len(rest) == 0 || !tightens(was, rest[0]) {
			return false, false
		}
		equal = equal && rest[0].Priority == was.Priority && slices.EqualFunc(was.Disjuncts, rest[0].Disjuncts, slices.Equal)
		rest = rest[1:]
	}
	// A new resource adds choices that the old labelings do not have.
	return equal || !now.HasResources(), equal
}
