package dispatch

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// repairStands reports whether the repair in force is still the best, and has a schedule. No other can have become
// cheaper if time alone has passed, or if it gives up only what no timely report can save.
func (p *loop) repairStands(onlyNarrowed bool) bool {
	if p.repaired == nil {
		return false
	}
	timeAlone := onlyNarrowed && p.News == part.NoNews
	if !timeAlone && (!p.repaired.Final || p.News == part.Surprise) {
		return false
	}
	p.repaired.Space.MoveTo(p.At)
	return hasSchedule(p.repaired.Space)
}

// repair searches for the least that must be given up, beginning with the choices of a schedule.
func (p *loop) repair(hint stp.Schedule) {
	p.refill()
	p.repaired = new(repair.Find(p.written.Problem, p.At, hint, &p.meter))
	p.Searched = true
}

// announceViolations writes records if a part now gives up other constraints than it last
// said. A miss that only grows is no news.
func announceViolations(p plain, step part.Step) {
	state, givenUp := p.Shared(), p.givenUp()
	context := state.Context(step.Catalog)
	lost, restored := onlyIn(givenUp, state.Conceded), onlyIn(state.Conceded, givenUp)
	switch {
	case len(lost) > 0:
		// A conflict has one cause, which need not be the resource that was overfull.
		var holders string
		for _, index := range lost {
			holders += context.Holders(index)
		}
		goesOn := context.Repair(givenUp, restored)
		if conflict, verdict := p.newConflict(); verdict != search.Feasible {
			violation := context.Violation(conflict, verdict)
			violation.Message += holders
			step.Log.Add(violation)
		} else {
			goesOn.Message += holders
		}
		step.Log.Add(goesOn)
	case len(restored) > 0:
		step.Log.Add(context.Cleared(givenUp, restored))
	}
	state.Conceded = givenUp
}

// onlyIn returns the constraints that are among some concessions but not among others.
func onlyIn(some, others []repair.Concession) (indexes []plans.ConstraintIndex) {
	for _, c := range some {
		if !concedes(others, c.Index) {
			indexes = append(indexes, c.Index)
		}
	}
	return indexes
}

func concedes(concessions []repair.Concession, index plans.ConstraintIndex) bool {
	_, found := slices.BinarySearchFunc(concessions, index, func(c repair.Concession, index plans.ConstraintIndex) int {
		return cmp.Compare(c.Index, index)
	})
	return found
}

func (p *loop) givenUp() []repair.Concession {
	if p.repaired == nil {
		return nil
	}
	return p.repaired.GivenUp
}

func (p *loop) newConflict() (repair.Conflict, search.Verdict) {
	return p.conflictIn(p.written.Problem, p.At, len(p.written.Awaited()) > 0)
}

// conflictIn is newConflict for a problem at a moment. awaits is set if any report is still out.
func (s *plainState) conflictIn(problem *dtp.Problem, at dtp.Moment, awaits bool) (repair.Conflict, search.Verdict) {
	rest := problem.Filter(func(c dtp.Constraint) bool { return !concedes(s.Conceded, c.Index) }).WithoutExpectedMaxima()
	meter := &search.Meter{Left: s.Settings.Budget}
	conflict, verdict := repair.Explain(rest, repair.Setting{Moment: at}, meter)
	if verdict == search.Feasible && awaits {
		// This instant's reports are in, so the repair has reckoned with the others a millisecond later.
		return repair.Explain(rest, repair.Setting{Moment: at, ReportLead: 1}, meter)
	}
	return conflict, verdict
}

func (s *plainState) Adopt(r Record) {
	if r.Type == TypeWarning {
		return
	}
	s.Conceded = nil
	for _, c := range r.GivenUp {
		s.Conceded = append(s.Conceded, repair.Concession{Index: c.Index, By: c.By})
	}
}

func (s *plainState) Broken() (broken []plans.ConstraintIndex) {
	for i := range s.Source.Problem.Constraints {
		if c := &s.Source.Problem.Constraints[i]; !c.Expectation && c.ViolatedByFacts(s.At.Facts) {
			broken = append(broken, c.Index)
		}
	}
	return broken
}
