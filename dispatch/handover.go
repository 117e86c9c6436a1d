package dispatch

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/plans"
)

// tradeShare is the part of a decision's budget that goes to handovers.
const tradeShare = 10

// interest says why a truck's work is looked at.
type interest uint8

const (
	uninterested interest = iota
	// troubled is a truck under way that is expected to miss something.
	troubled
	// leaving is one that is about to be sent on, or has just run out of work.
	leaving
)

// interests closes what the reports of this step have overtaken, and returns the
// trucks whose work is worth a look.
func (m *Machine) interests() map[plans.Agent]interest {
	var found map[plans.Agent]interest
	for _, p := range m.parts {
		c := p.convoy
		if c == nil || p.wake > m.now {
			continue
		}
		c.board.Now, c.board.Pace = m.now, m.pace
		m.closeOvertaken(p)
		for i := range c.drivers {
			t, why := &c.board.Trucks[i], leaving
			switch {
			case t.Finished() && c.news[i], t.Idle() && !t.Pausing() && t.Ready() <= m.now && (c.news[i] || c.forecast.Time(c.board.Head(i)) <= m.now):
			case (c.news[i] || c.drivers[i].look <= m.now && t.Overdue(m.now) >= plans.Minute) && len(t.Troubles(m.now)) > 0:
				why = troubled
			default:
				continue
			}
			if found == nil {
				found = map[plans.Agent]interest{}
			}
			found[t.Tour.Truck] = why
		}
	}
	return found
}

// handOver moves stops between trucks where that is worth it, and finds trucks for
// the orders that have none.
func (m *Machine) handOver() {
	interests, plan := m.interests(), m.form.Plan()
	everyone := m.shaken && len(plan.Orders) > 0
	if m.shaken = false; len(interests) == 0 && !everyone {
		return
	}
	if m.pool == nil {
		m.pool = route.NewPool(plan)
	}
	a, meter := m.arranger(m.now), &search.Meter{Left: int64(m.options.Budget) / tradeShare}
	e := a.openExchange(m.Catalog(), m.pool, func(move Move) bool { return m.ledger.bars(m.now, move) }, meter)
	m.pace = new(e.pace)

	bidders := make([]bool, len(plan.Tours))
	for i := range plan.Tours {
		why := interests[plan.Tours[i].Truck]
		if bidders[i] = everyone || why == leaving; why != uninterested && !meter.Spent() {
			e.Trade(i, why == leaving)
		}
	}
	gain := e.Gain()
	for _, order := range e.shipments(func(o *plans.Order) bool { return !o.Pinned }) {
		if everyone || !meter.Spent() {
			e.place(order, bidders)
		}
	}
	catalog, moves, err := a.settle(e)
	if len(moves) == 0 {
		return
	}
	var change revision
	if err == nil {
		change, _, err = a.build(catalog, scrutiny{trusting: true, quiet: true})
	}
	if err != nil {
		m.ledger.noteRefused(moves)
		return
	}
	reasons := e.reasons(m.now, moves)
	cleared := m.enact(m.now, change)
	m.ledger.noteMoves(m.now, moves, true)
	m.announceMoves(m.now, moves, &Gain{math.Round(100*gain.Misses) / 100, gain.Late, gain.Driving}, func(move Move) string { return reasons[move.From] })
	for _, r := range cleared {
		m.emit(r)
	}
}

// reasons says, for each truck that gives up stops, what its trouble was, if it had any.
func (e *exchange) reasons(now plans.Time, moves []Move) map[plans.Agent]string {
	reasons := map[plans.Agent]string{"": "No truck had it."}
	for _, t := range e.trucks {
		if truck := t.Tour.Truck; slices.ContainsFunc(moves, func(move Move) bool { return move.From == truck }) {
			reasons[truck] = whyRelieved(t, now)
		}
	}
	return reasons
}

// whyAmended is the reason for a move that comes of an amendment.
func (m *Machine) whyAmended(move Move) string {
	tours := m.form.Plan().Tours
	switch {
	case move.From == "":
		return "No truck had it."
	case slices.ContainsFunc(tours, func(t plans.Tour) bool { return t.Truck == move.From && t.Removed }):
		return fmt.Sprintf("%s is taken out of the run.", move.From)
	}
	return "That comes of an amendment."
}

// noteAmended takes in what an amendment means for later handovers.
func (m *Machine) noteAmended(now plans.Time, a *plans.Amendment, moves []Move) {
	m.ledger.noteMoves(now, moves, false)
	m.ledger.noteChosen(a)
	m.shaken = true
}

// announceMoves tells each truck that gives or takes stops. gain may be nil.
func (m *Machine) announceMoves(now plans.Time, moves []Move, gain *Gain, why func(Move) string) {
	tours := m.form.Plan().Tours
	for i := 0; i < len(tours) && len(moves) > 0; i++ {
		truck := tours[i].Truck
		own := slices.DeleteFunc(slices.Clone(moves), func(move Move) bool { return move.From != truck && move.To != truck })
		if len(own) == 0 {
			continue
		}
		r := Record{Type: TypeHandover, At: now, Agent: truck, Moves: moves, Gain: gain, Message: handoverWords(own, gain, why)}
		if p, number := m.truck(truck); p != nil {
			t := &p.convoy.board.Trucks[number]
			r.Events = departures(stopNames(t, t.Reached))
		}
		m.emit(r)
	}
}

// handoverWords says who takes what from whom, why, and what that saves.
func handoverWords(moves []Move, gain *Gain, why func(Move) string) string {
	var sentences, reasons []string
	for len(moves) > 0 {
		first := moves[0]
		apart := func(move Move) bool { return move.From != first.From || move.To != first.To }
		text := fmt.Sprintf("%s takes %s", first.To, list(slices.DeleteFunc(slices.Clone(moves), apart), func(m Move) string { return string(m.Stop) }, "and"))
		if first.From != "" {
			text += " from " + string(first.From)
		}
		if sentences = append(sentences, text+"."); why(first) != "" && !slices.Contains(reasons, why(first)) {
			reasons = append(reasons, why(first))
		}
		moves = slices.DeleteFunc(moves, func(move Move) bool { return !apart(move) })
	}
	if sentences = append(sentences, reasons...); gain != nil && (gain.Misses > 0 || gain.Late > 0) {
		sentences = append(sentences, gainWords(*gain))
	}
	return strings.Join(sentences, " ")
}

// adoptHandover makes the moves of a stored record, unless an earlier one has.
func (m *Machine) adoptHandover(r Record, following []Record) error {
	moves := slices.DeleteFunc(slices.Clone(r.Moves), func(move Move) bool { return holder(m.form, move.Stop) == move.To })
	if len(moves) > 0 {
		if err := m.adoptMoves(moves, append([]Record{r}, following...)); err != nil {
			return err
		}
	}
	m.ledger.noteMoves(r.At, r.Moves, r.Gain != nil)
	m.adoptRoute(r)
	return m.adoptKeptOrder(r.Agent)
}
