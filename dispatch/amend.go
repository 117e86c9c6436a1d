package dispatch

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// revision is an amended plan and its parts, ready to be installed.
type revision struct {
	form  *form.Form
	parts []*part
	// withdrawn lists the orders that are taken back, and moves the stops that
	// change truck or get their first.
	withdrawn []Record
	moves     []Move
	placing   Placing
}

// scrutiny says how a changed part is checked.
type scrutiny struct {
	// force lets it miss more than before.
	force bool
	// trusting takes the routes of tours that no link ties as they are. The run
	// sees to their troubles.
	trusting bool
	// quiet leaves a refusal unexplained, and searches less.
	quiet bool
}

// revise works out an amendment without changing the machine. The dispatcher
// places the stops that it leaves without a truck, and with quotes names the next
// best trucks.
func (m *Machine) revise(now plans.Time, a plans.Amendment, quotes bool) (revision, error) {
	tours := m.arranger(now)
	catalog, err := tours.amend(a)
	if err != nil {
		return revision{}, err
	}
	change, err := tours.placeOrders(catalog, &a, quotes)
	if refusal, refused := errors.AsType[*InfeasibleError](err); refused {
		refusal.Conflict.Message += adviseOnClosing(m.Catalog(), catalog, refusal.Conflict.Constraints, m.Time, now)
	}
	return change, err
}

// impose works out an amendment that is applied whatever it makes the run miss.
func (m *Machine) impose(a plans.Amendment) (revision, error) {
	return m.arranger(m.now).impose(a)
}

func (a *arranger) impose(amendment plans.Amendment) (revision, error) {
	catalog, err := a.amend(amendment)
	if err != nil {
		return revision{}, err
	}
	change, _, err := a.build(catalog, scrutiny{force: true, trusting: true})
	return change, err
}

// build makes the parts of an amended plan. Those that it does not touch carry on as they are.
func (a *arranger) build(catalog *plans.Catalog, how scrutiny) (change revision, refused *part, err error) {
	m := a.machine
	f, descents := m.form.Amend(catalog)
	change = revision{form: f, parts: make([]*part, len(descents)), withdrawn: a.withdrawn}
	for i, source := range f.Parts() {
		descent := descents[i]
		if descent.From != form.Fresh && len(descent.Added) == 0 {
			change.parts[i] = m.parts[descent.From]
			continue
		}
		p, forebears := a.succeed(source)
		if descent.From != form.Fresh && m.parts[descent.From].written != nil {
			p.written = m.parts[descent.From].written.Narrowed(source.Problem, descent.Added, &p.meter)
		}
		w := words{catalog, source.Problem.Events, dtp.Moment{Facts: p.at.Facts, Now: a.now}}
		if p.convoy != nil {
			a.inherit(p, forebears)
			err = p.vetTours(tourWords{w, p.convoy.board}, forebears, how)
			if err == nil && !how.force && !how.trusting {
				err = a.checkDriving(p.convoy)
			}
		} else if !how.force {
			err = p.vet(w)
		}
		if err != nil {
			return revision{}, p, err
		}
		change.parts[i] = p
	}
	return change, nil, nil
}

// amend installs the revision of an amendment and writes its records.
func (m *Machine) amend(now plans.Time, a *plans.Amendment, change revision) {
	r := Record{Type: TypeAmend, At: now, Amendment: a, Placing: change.placing}
	if len(a.RemoveEvents)+len(a.CancelStops) > 0 {
		r.Message = m.form.Plan().Orphans(change.form.Plan(), m.Time).String()
	}
	m.emit(r)
	for _, withdrawal := range change.withdrawn {
		m.emit(withdrawal)
	}
	cleared := m.enact(now, change)
	m.announceMoves(now, change.moves, nil, m.whyAmended)
	m.noteAmended(now, a, change.moves)
	for _, r := range cleared {
		m.emit(r)
	}
}

// enact installs a revision. A constraint that was given up and is now removed
// belongs to no part, so it returns the records that clear those.
func (m *Machine) enact(now plans.Time, change revision) (cleared []Record) {
	former, told := m.parts, map[plans.ConstraintIndex]bool{}
	for _, p := range change.parts {
		for _, c := range p.standing {
			told[c.Index] = true
		}
	}
	before := m.Catalog()
	m.install(change.form, change.parts)
	for _, withdrawal := range change.withdrawn {
		m.ledger.noteWithdrawn(withdrawal)
	}
	for _, p := range former {
		still := slices.DeleteFunc(slices.Clone(p.standing), func(c repair.Concession) bool { return !told[c.Index] })
		if removed := beyond(p.standing, still); len(removed) > 0 {
			cleared = append(cleared, words{catalog: before, events: p.source.Problem.Events, at: dtp.Moment{Now: now}}.cleared(still, removed))
		}
	}
	return cleared
}

// succeed returns a new part with the facts, the schedule and the concessions
// that its events had before, and the parts that they were in.
func (a *arranger) succeed(source *form.Part) (p *part, forebears []*part) {
	m, now := a.machine, a.now
	p = newPart(source, m.options)
	p.wake, p.hint = now, make(stp.Schedule, len(p.at.Facts))
	var witnesses []stp.Schedule
	meet := func(old *part) int {
		i := slices.Index(forebears, old)
		if i < 0 {
			i, forebears, witnesses = len(forebears), append(forebears, old), append(witnesses, old.witness())
		}
		return i
	}
	for n := 1; n < len(p.hint); n++ {
		p.hint[n] = now
		if at, found := m.form.Locate(source.Problem.Events[n].Name); found && !a.erased[source.Problem.Events[n].Name] {
			old := m.parts[at.Part]
			if i := meet(old); witnesses[i] != nil {
				p.hint[n] = witnesses[i][at.Node]
			}
			if p.at.Facts[n] = old.at.Facts[at.Node]; p.convoy != nil && old.convoy != nil {
				p.convoy.board.Implied[n] = old.convoy.board.Implied[at.Node]
			}
		}
	}
	if p.convoy != nil {
		p.convoy.board.Hint = func(n stp.Node) plans.Time { return p.hint[n] }
		for _, tour := range source.Tours {
			if old, _ := m.truck(tour.Tour.Truck); old != nil {
				meet(old)
			}
		}
	}
	for _, old := range forebears {
		p.warned = max(p.warned, old.warned)
		for _, c := range old.standing {
			if hasConstraint(source.Problem, c.Index) {
				p.standing = append(p.standing, c)
			}
		}
	}
	slices.SortFunc(p.standing, func(a, b repair.Concession) int { return int(a.Index - b.Index) })
	return p, forebears
}

// vet refuses a new part that would have to give up more than was given up before.
func (p *part) vet(w words) error {
	p.settle(p.wake)
	if len(beyond(p.givenUp(), p.standing)) == 0 {
		return nil
	}
	switch conflict, verdict := p.newConflict(); verdict {
	case search.Infeasible:
		return &InfeasibleError{*w.conflict(conflict, verdict)}
	case search.Undecided:
		return fmt.Errorf("%w: no schedule was found under the amendment", ErrUndecided)
	default:
		return nil
	}
}

// addKnown adds the times that a schedule of a part has.
func addKnown(times plans.Times, source *form.Part, schedule stp.Schedule) {
	for n := 1; n < len(schedule); n++ {
		if schedule[n] != stp.Pending {
			times[source.Problem.Events[n].Name] = schedule[n]
		}
	}
}
