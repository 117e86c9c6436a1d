package form

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/dtp"
	"github.com/dispatcher/dispatcher/internal/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Changed marks a part that has no equal before an amendment.
const Changed = -1

// Amend returns the form of an amended plan, with all the compiled work that
// still holds, and for each of its parts the equal one here, or Changed.
func (f *Form) Amend(plan *plans.Plan) (amended *Form, equals []int) {
	amended = New(plan)
	equals = slices.Repeat([]int{Changed}, len(amended.parts))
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
		if tighter {
			part.Labelings, part.Conflicts = old.Labelings, old.Conflicts
		}
		if equal {
			part.Verdict, part.Witness, equals[i] = old.Verdict, old.Witness, int(at.Part)
		}
	}
	return amended, equals
}

// compare reports whether every labeling of now is one of old with the same
// picks, or with more after them, and whether the two are equal.
func compare(old, now *dtp.Problem) (tighter, equal bool) {
	sameEvent := func(a, b dtp.Event) bool { a.Index = b.Index; return a == b }
	if !slices.EqualFunc(old.Events, now.Events, sameEvent) {
		return false, false
	}
	equal = len(old.Constraints) == len(now.Constraints)
	tightens := func(was, is dtp.Limit) bool {
		equal = equal && was == is
		return is.Edge == stp.Edge{From: was.From, To: was.To, Gap: max(was.Gap, is.Gap)}
	}
	rest := now.Constraints
	for _, was := range old.Constraints {
		// A new choice before an old one would give its picks other numbers.
		for len(rest) > 0 && rest[0].Index != was.Index && (rest[0].Plain() || was.Index == dtp.Unlisted) {
			rest = rest[1:]
		}
		if len(rest) == 0 || rest[0].Index != was.Index || rest[0].Expectation != was.Expectation ||
			!slices.EqualFunc(was.Disjuncts, rest[0].Disjuncts, func(a, b dtp.Disjunct) bool { return slices.EqualFunc(a, b, tightens) }) {
			return false, false
		}
		equal = equal && rest[0].Priority == was.Priority
		rest = rest[1:]
	}
	return true, equal
}
