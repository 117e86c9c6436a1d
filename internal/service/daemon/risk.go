package daemon

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// risk follows, from a run's records, the warnings and violations that still stand.
type risk struct {
	warnings []dispatch.Record
	// losses are the constraints that are given up, oldest first.
	losses []loss
	// violation is the message of a violation whose repair comes next.
	violation string
}

type loss struct {
	constraint plans.ConstraintIndex
	message    string
}

// pass drops the warnings whose deadlines are over by now.
func (k *risk) pass(now plans.Time) {
	k.warnings = slices.DeleteFunc(k.warnings, func(w dispatch.Record) bool { return *w.Deadline < now })
}

func (k *risk) note(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeWarning:
		if record.Deadline != nil {
			k.warnings = append(k.warnings, record)
		}
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		k.warnings = slices.DeleteFunc(k.warnings, func(w dispatch.Record) bool { return slices.Contains(w.Events, record.Event) })
	case dispatch.TypeViolation:
		k.violation = record.Message
	case dispatch.TypeRepair, dispatch.TypeCleared:
		k.losses = slices.DeleteFunc(k.losses, func(l loss) bool { return slices.Contains(record.Restored, l.constraint) })
		for _, concession := range record.GivenUp {
			if !slices.ContainsFunc(k.losses, func(l loss) bool { return l.constraint == concession.Index }) {
				k.losses = append(k.losses, loss{concession.Index, cmp.Or(k.violation, record.Message)})
			}
		}
		k.violation = ""
	}
}

// state returns the worst that stands, its message, and the deadline of a warning.
func (k *risk) state() (_ client.State, trouble string, deadline plans.Time) {
	if len(k.losses) > 0 {
		return client.Violated, k.losses[len(k.losses)-1].message, plans.Forever
	}
	if len(k.warnings) > 0 {
		last := k.warnings[len(k.warnings)-1]
		return client.Warned, last.Message, *last.Deadline
	}
	return client.OnTrack, "", plans.Forever
}
