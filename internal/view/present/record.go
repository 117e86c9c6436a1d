package present

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

var recordStyles = map[dispatch.RecordType]style{
	dispatch.TypeFire:      green,
	dispatch.TypeReport:    cyan,
	dispatch.TypeImplied:   faint,
	dispatch.TypeWarning:   yellow,
	dispatch.TypeViolation: red,
	dispatch.TypeRepair:    yellow,
	dispatch.TypeCleared:   green,
	dispatch.TypeReroute:   yellow,
	dispatch.TypeHandover:  yellow,
	dispatch.TypeWithdraw:  red,
	dispatch.TypeExpect:    faint,
	dispatch.TypeDone:      bold,
}

// Record writes a record on one line: its time, its type and what it says.
func (p *Printer) Record(r dispatch.Record) error {
	p.line("%s  %s %s",
		p.paint(faint, fmt.Sprintf("%12s", p.Instant(r.At))),
		p.paint(recordStyles[r.Type], fmt.Sprintf("%-9s", Clean(r.Type))),
		p.Describe(r))
	return p.flush()
}

// Ending writes a run's done record as a closing sentence.
func (p *Printer) Ending(done dispatch.Record) error {
	p.heading(fmt.Sprintf("Done at %s: %s", p.ToTheSecond(done.At), p.Describe(done)))
	return p.flush()
}

// Describe says what a record tells, without its time and type.
func (c Calendar) Describe(r dispatch.Record) string {
	switch r.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		text := eventOf(r)
		if r.Corrects != nil {
			text += ", not at " + c.Instant(*r.Corrects)
		}
		if r.Outcome != "" {
			text += ", " + Clean(r.Outcome)
		}
		if r.Note != "" {
			text += `: "` + Clean(r.Note) + `"`
		}
		return c.withPlacing(text, r.Placing)
	case dispatch.TypeExpect:
		if r.Expected != nil {
			return eventOf(r) + " at " + c.Instant(*r.Expected)
		}
	case dispatch.TypeWithdraw:
		return cmp.Or(Clean(r.Message), eventOf(r))
	case dispatch.TypeHandover:
		moves := ListOf(r.Moves, func(m dispatch.Move) string { return fmt.Sprintf("%s goes to %s", m.Stop, m.To) })
		return "for " + Clean(r.Agent) + ": " + cmp.Or(Clean(r.Message), moves)
	case dispatch.TypeDone:
		if len(r.Unserved) > 0 {
			return outcome(r) + "; unserved: " + List(r.Unserved)
		}
		return outcome(r)
	case dispatch.TypeAmend:
		if r.Amendment != nil {
			text := c.withPlacing(c.amendment(r.Amendment), r.Placing)
			// An amend record with an agent is a rest, whose message would only repeat the text.
			if r.Message != "" && r.Agent == "" {
				text += ". " + Clean(r.Message)
			}
			return text
		}
		// A record too large for a message comes without its details.
		return Clean(cmp.Or(r.Message, "the plan has changed"))
	}
	if r.Message == "" && r.Conflict != nil {
		return Clean(r.Conflict.Message)
	}
	return Clean(r.Message)
}

func eventOf(r dispatch.Record) string {
	if r.Agent == "" {
		return Clean(r.Event)
	}
	return Clean(r.Event) + " (" + Clean(r.Agent) + ")"
}

func outcome(done dispatch.Record) string {
	switch {
	case done.Cancelled && len(done.Broken) == 0:
		return "cancelled"
	case done.Cancelled:
		return "cancelled, " + broke(done.Broken)
	case len(done.Broken) == 0:
		return "every constraint held"
	}
	return broke(done.Broken)
}

func broke(constraints []plans.ConstraintIndex) string {
	numbers := mapSlice(constraints, func(index plans.ConstraintIndex) string { return fmt.Sprintf("#%d", index) })
	if len(numbers) == 1 {
		return "broke constraint " + numbers[0]
	}
	return "broke constraints " + strings.Join(numbers, ", ")
}
