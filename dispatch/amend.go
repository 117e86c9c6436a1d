package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/fleet/run"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// amend writes the record of an amendment, and installs its revision.
func (m *Machine) amend(a *plans.Amendment, revision *run.Revision) {
	r := Record{Type: TypeAmend, At: m.now, Amendment: a, Placing: revision.Placing}
	if len(a.RemoveEvents)+len(a.CancelStops) > 0 {
		r.Message = m.set.Form.Plan().Orphans(revision.Form.Plan(), m.Time).String()
	}
	m.log.Add(r)
	m.install(revision)
}

// install makes a revision the run's plan, and writes its records. Nil changes nothing.
func (m *Machine) install(revision *run.Revision) {
	if revision == nil {
		return
	}
	m.log.Add(revision.Records...)
	m.clearRemoved(revision.Parts)
	m.replaceParts(revision.Revision)
	m.fleet.Installed(m.now, revision)
}

// clearRemoved writes a cleared record for the constraints that were given up, and that none
// of the new parts has. No part would ever clear those.
func (m *Machine) clearRemoved(parts []part.Part) {
	remaining := map[plans.ConstraintIndex]bool{}
	for _, p := range parts {
		for _, c := range p.Shared().Conceded {
			remaining[c.Index] = true
		}
	}
	for _, e := range m.entries {
		still := slices.DeleteFunc(slices.Clone(e.state.Conceded), func(c repair.Concession) bool { return !remaining[c.Index] })
		if removed := onlyIn(e.state.Conceded, still); len(removed) > 0 {
			context := e.state.Context(m.Catalog())
			context.At.Now = m.now
			m.log.Add(context.Cleared(still, removed))
		}
	}
}

func (m *Machine) replaceParts(r part.Revision) {
	r.Commit()
	entries := make([]*entry, len(r.Parts))
	for i, p := range r.Parts {
		if r.Kept[i] == form.Fresh {
			entries[i] = &entry{Part: p, state: p.Shared(), order: newOrdering(p.Shared().Source.Problem)}
		} else {
			entries[i] = m.entries[r.Kept[i]]
		}
		entries[i].number = i
	}
	m.set = r.Set
	m.entries = entries
	m.agenda.reset(entries)
	m.pending = dtp.Address{}
	m.decided = make([]*entry, 0, len(entries))
}
