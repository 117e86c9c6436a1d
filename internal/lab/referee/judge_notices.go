package referee

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// sameFigure wants a violation's repair next, with the same miss.
func sameFigure(violation dispatch.Record, next []dispatch.Record) error {
	if violation.Conflict == nil || len(next) == 0 || next[0].Type != dispatch.TypeRepair {
		return errors.New("lacks its conflict or its repair")
	}
	for _, given := range next[0].GivenUp {
		if slices.Contains(violation.Conflict.Constraints, given.Cited) && given.By == violation.Conflict.Miss {
			return nil
		}
	}
	return fmt.Errorf("misses by %d ms, but the repair gives up %v", violation.Conflict.Miss, next[0].GivenUp)
}

// supported wants a violation to cite something that the trucks break even if
// they hurry along their routes. If hurrying breaks a link, keeping that may
// cost anything else, and the violation stands. A silent truck's route may change
// with no record, so there it is enough that the route it knows breaks more than was told.
func (j *Judge) supported(now plans.Time, violation dispatch.Record, told []string, silent bool) error {
	if violation.Conflict == nil {
		return nil
	}
	day := j.Hurry(j.Day(), now)
	broken := j.Broken(day)
	if silent && len(Beyond(broken, told)) > 0 {
		return nil
	}
	if len(broken) > 0 {
		broken = append(broken, j.windowsPassed(day, now)...)
	}
	if slices.ContainsFunc(j.links, func(link plans.Constraint) bool { return slices.Contains(broken, link.Name) || j.unsure(link.Name) }) ||
		slices.ContainsFunc(violation.Conflict.Constraints, func(c dispatch.Cited) bool { return slices.Contains(broken, c.Name) }) {
		return nil
	}
	return fmt.Errorf("cites %v, but the trucks can finish and break only %q", violation.Conflict.Constraints, broken)
}

// windowsPassed names the windows of the stops ahead that a truck reaches between
// two of them. It may begin there at once, and late, to save what waiting would break.
func (j *Judge) windowsPassed(day Day, now plans.Time) (names []string) {
	for name, stop := range j.stops {
		ready := max(now, day.Times[event(name, arrive)])
		if j.Opening(name, ready) > ready && ready > stop.Windows[0].Max && !j.known(name, begin) {
			names = append(names, windowName(name))
		}
	}
	return names
}

// Expects judges the expected times at now: the facts as they are, and every
// other event still to come.
func (j *Judge) Expects(now plans.Time, schedule plans.Times) error {
	for _, e := range j.plan.Events {
		fact, known := j.times[e.Name]
		switch at, expected := schedule[e.Name]; {
		case known && expected && at != fact:
			return fmt.Errorf("%s is expected at %d ms, but took place at %d ms", e.Name, at, fact)
		case !known && (!expected || at < now):
			return fmt.Errorf("%s is expected at %d ms, but it is %d ms", e.Name, at, now)
		}
	}
	return nil
}
