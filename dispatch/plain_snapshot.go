package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// plainSnapshot implements [part.Snapshot] for a part without tours.
type plainSnapshot struct {
	facts stp.Schedule
	// witness is the schedule that was last expected, or nil.
	witness stp.Schedule
	// conceded holds what a run has given up.
	conceded []repair.Concession
	// underRepair is set if the run's facts leave no schedule. repaired is then the
	// problem that it goes by, or nil if a question has to find the repair again.
	underRepair bool
	repaired    *dtp.Problem
	// memory is that of a run, and otherwise nil.
	memory *memory
}

func (s *plainState) snapshot(witness stp.Schedule) *plainSnapshot {
	return &plainSnapshot{facts: slices.Clone(s.At.Facts), witness: slices.Clone(witness), conceded: s.Conceded, memory: s.memory}
}

func (p *loop) Snapshot() part.Snapshot {
	s := p.snapshot(p.Witness())
	if p.repaired != nil {
		s.underRepair = true
		s.conceded = p.repaired.GivenUp
		s.repaired = p.repaired.Space.Problem
	}
	return s
}

func (p *chainPart) Snapshot() part.Snapshot {
	s := p.snapshot(p.Hint)
	if p.repaired {
		s.underRepair = true
		s.conceded = p.concessions
	}
	return s
}

// isUnderRepair reports whether a part that is resumed from a snapshot has to find its repair again.
func isUnderRepair(snapshot part.Snapshot) bool {
	s, isPlain := snapshot.(*plainSnapshot)
	return isPlain && s.underRepair
}

func (s *plainSnapshot) Facts() stp.Schedule { return s.facts }

func (s *plainSnapshot) Suppose(facts stp.Schedule) part.Snapshot {
	supposed := *s
	supposed.facts = facts
	supposed.repaired = nil
	return &supposed
}

func (s *plainSnapshot) Resume(source *form.Part, settings part.Settings, now plans.Time) part.Part {
	state := part.NewState(source, settings)
	state.At = dtp.Moment{Facts: slices.Clone(s.facts), Now: now}
	state.Wake = now
	state.Hint = s.witness
	state.Conceded = s.conceded
	return newPlain(state)
}
