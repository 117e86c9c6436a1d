package explain

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Event returns a record about one event.
func (c Context) Event(kind record.Type, n stp.Node, at plans.Time) record.Record {
	event := c.event(n)
	return record.Record{Type: kind, Event: event.Name, At: at, Agent: event.Agent, Data: event.Data}
}

// Warning says that one of the Due events must be reported by the Deadline.
type Warning struct {
	Deadline plans.Time
	Due      []stp.Node
	// Needed, if set, is more precise: one report is needed from each of these sets.
	// Only the message uses it.
	Needed [][]stp.Node
}

// Warning returns the record of a warning to an agent.
func (c Context) Warning(w Warning, agent plans.Agent) record.Record {
	r := record.Record{Type: record.TypeWarning, At: c.At.Now, Agent: agent, Deadline: &w.Deadline}
	for _, n := range w.Due {
		r.Events = append(r.Events, c.Events[n].Name)
	}
	oneOf := func(nodes []stp.Node) string { return "of " + List(nodes, c.name, "or") }
	subject := "A report"
	if len(w.Needed) > 0 {
		subject += " " + List(w.Needed, oneOf, "and")
	} else if len(w.Due) > 0 {
		subject += " " + oneOf(w.Due)
	}
	r.Message = fmt.Sprintf("%s is needed by %s, in %v, or the plan cannot be met.", subject, c.Instant(w.Deadline), w.Deadline-c.At.Now)
	return r
}

// Violation returns the record that no schedule remains.
func (c Context) Violation(conflict repair.Conflict, verdict search.Verdict) record.Record {
	explained := c.Conflict(conflict, verdict)
	return record.Record{Type: record.TypeViolation, At: c.At.Now, Agent: c.Agent(), Conflict: explained, Message: explained.Message}
}

// Repair returns the record of what is given up now, and what no longer is.
func (c Context) Repair(givenUp []repair.Concession, restored []plans.ConstraintIndex) record.Record {
	missed := func(given repair.Concession) string {
		if c.justOverdue(given.By) {
			return c.Quote(given.Index)
		}
		return c.Quote(given.Index) + " by " + Roughly(given.By).String()
	}
	r := record.Record{Type: record.TypeRepair, At: c.At.Now, Agent: c.Agent(), GivenUp: c.Concessions(givenUp), Restored: restored}
	r.Message = "The run goes on, and misses " + List(givenUp, missed, "and") + "."
	if len(restored) > 0 {
		r.Message += " That saves " + List(restored, c.Quote, "and") + "."
	}
	return r
}

// justOverdue reports whether a miss is that of a report which has only just become
// overdue. It will grow until the report comes, so its size is not worth saying.
func (c Context) justOverdue(miss plans.Time) bool {
	for n, event := range c.Events {
		if event.Observed && !c.At.Facts.Known(stp.Node(n)) {
			return miss <= 2*plans.Millisecond && c.At.Now > 0
		}
	}
	return false
}

// Cleared returns the record that some constraints are no longer missed.
func (c Context) Cleared(givenUp []repair.Concession, restored []plans.ConstraintIndex) record.Record {
	r := record.Record{Type: record.TypeCleared, At: c.At.Now, Agent: c.Agent(), GivenUp: c.Concessions(givenUp), Restored: restored}
	r.Message = "No longer missed: " + List(restored, c.Quote, "and") + "."
	return r
}
