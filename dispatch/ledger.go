package dispatch

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// mostHandovers is how often the dispatcher moves one stop to gain by it.
const mostHandovers = 3

// ledger remembers which stops have changed truck, so that none bounces.
type ledger struct {
	// stops is copied before it is changed, if a situation has it too.
	stops  map[plans.StopName]passage
	shared bool
	// withdrawn holds when the order that an arrival would answer was taken back.
	withdrawn map[plans.EventName]plans.Time
}

// passage is the way of one stop from truck to truck.
type passage struct {
	// left lists the trucks that had it, and those that the plan's constraints have kept it from.
	left []plans.Agent
	// handovers counts its moves, and last is when it was last given to a truck.
	handovers int
	last      plans.Time
}

func (l *ledger) change(stop plans.StopName, edit func(*passage)) {
	if l.stops == nil {
		l.stops = map[plans.StopName]passage{}
	} else if l.shared {
		l.stops = maps.Clone(l.stops)
	}
	l.shared = false
	p, known := l.stops[stop]
	if !known {
		p.last = -1
	}
	edit(&p)
	l.stops[stop] = p
}

// noteMoves takes in moves that were made for a gain, or else to place an order.
func (l *ledger) noteMoves(now plans.Time, moves []Move, forGain bool) {
	for _, move := range moves {
		l.change(move.Stop, func(p *passage) {
			if forGain && move.From != "" && !slices.Contains(p.left, move.From) {
				p.left, p.handovers = append(p.left, move.From), p.handovers+1
			}
			p.last = now
		})
	}
}

// noteChosen keeps the stops with the trucks that an amendment names for them.
func (l *ledger) noteChosen(a *plans.Amendment) {
	keep := func(p *passage) { p.handovers = mostHandovers }
	for _, move := range a.MoveStops {
		l.change(move.Stop, keep)
	}
}

// noteRefused rules out moves that would break the plan's own constraints.
func (l *ledger) noteRefused(moves []Move) {
	for _, move := range moves {
		l.change(move.Stop, func(p *passage) { p.left = append(p.left, move.To) })
	}
}

// bars reports whether a stop may not go to a truck now, or for no truck to any.
func (l *ledger) bars(now plans.Time, move Move) bool {
	p, known := l.stops[move.Stop]
	return known && (slices.Contains(p.left, move.To) || move.To == "" && (p.handovers >= mostHandovers || p.last == now))
}

func (l *ledger) noteWithdrawn(r Record) {
	if l.withdrawn == nil {
		l.withdrawn = map[plans.EventName]plans.Time{}
	}
	l.withdrawn[arrivalOf(r.Event)] = r.At
}

func arrivalOf(leave plans.EventName) plans.EventName {
	return stopOfDeparture(leave).Arrive()
}

// outdates reports whether an arrival is that of a truck which has been removed since.
func (l *ledger) outdates(r Report) bool {
	at, withdrawn := l.withdrawn[r.Event]
	return withdrawn && r.At < at
}
