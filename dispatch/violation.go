package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// givenUp returns the concessions that the part is dispatched under.
func (p *part) givenUp() []repair.Concession {
	if p.repaired == nil {
		return nil
	}
	return p.repaired.GivenUp
}

// beyond returns the constraints that are among some concessions but not among others.
func beyond(some, others []repair.Concession) (indexes []plans.ConstraintIndex) {
	for _, c := range some {
		if !concedes(others, c.Index) {
			indexes = append(indexes, c.Index)
		}
	}
	return indexes
}

func concedes(concessions []repair.Concession, index plans.ConstraintIndex) bool {
	_, found := slices.BinarySearchFunc(concessions, index, func(c repair.Concession, index plans.ConstraintIndex) int {
		return int(c.Index - index)
	})
	return found
}

// announce writes records if a part now gives up other constraints than it last
// said. A miss that only grows is no news.
func (m *Machine) announce(p *part) {
	givenUp := p.givenUp()
	if slices.EqualFunc(givenUp, p.standing, func(a, b repair.Concession) bool { return a.Index == b.Index }) {
		p.standing = givenUp
		return
	}
	lost, restored := beyond(givenUp, p.standing), beyond(p.standing, givenUp)
	switch {
	case len(lost) > 0:
		w := m.words(p)
		goesOn := w.repair(givenUp, restored)
		// A conflict has one cause, so an overload may not be in it.
		if conflict, verdict := p.newConflict(); verdict != search.Feasible {
			violation := w.violation(conflict, verdict)
			violation.Message += w.crowds(lost...)
			m.emit(violation)
		} else {
			goesOn.Message += w.crowds(lost...)
		}
		m.emit(goesOn)
	case len(restored) > 0:
		m.emit(m.words(p).cleared(givenUp, restored))
	}
	p.standing = givenUp
}

// newConflict looks for a conflict that no standing concession and no longer
// duration would resolve. There is none if a repair has only changed its mind.
func (p *part) newConflict() (repair.Conflict, search.Verdict) {
	if p.frontier != nil {
		return p.frontier.newConflict()
	}
	return p.conflictIn(p.written.Problem, p.at, len(p.written.Awaited()) > 0)
}

func (p *part) conflictIn(problem *dtp.Problem, at dtp.Moment, awaits bool) (repair.Conflict, search.Verdict) {
	rest := problem.Keep(func(c dtp.Constraint) bool { return !concedes(p.standing, c.Index) })
	rest = rest.Patient()
	p.refill()
	conflict, verdict := repair.Explain(rest, repair.Setting{Moment: at}, &p.meter)
	if verdict == search.Feasible && awaits {
		// The repair has seen a millisecond ahead: this instant's reports are in.
		return repair.Explain(rest, repair.Setting{Moment: at, ReportLead: 1}, &p.meter)
	}
	return conflict, verdict
}
