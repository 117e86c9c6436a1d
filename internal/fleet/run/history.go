package run

import (
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// mostHandovers is how often the dispatcher moves one stop for a gain.
const mostHandovers = 3

// History remembers which stops have changed truck, so that none bounces back and forth.
// It never changes: each method that adds to it returns a copy.
type History struct {
	stops map[plans.StopName]stopHistory
}

type stopHistory struct {
	// barred lists the trucks that have given the stop up, and those that the plan's
	// constraints have kept it from.
	barred    []plans.Agent
	handovers int
	// last is when it was last given to a truck, or -1.
	last plans.Time
}

// with returns a copy in which edit has changed the stop of each move.
func (h History) with(moves []record.Move, edit func(*stopHistory, record.Move)) History {
	if len(moves) == 0 {
		return h
	}
	stops := make(map[plans.StopName]stopHistory, len(h.stops)+len(moves))
	maps.Copy(stops, h.stops)
	for _, move := range moves {
		s, known := stops[move.Stop]
		if !known {
			s.last = -1
		}
		s.barred = slices.Clip(s.barred)
		edit(&s, move)
		stops[move.Stop] = s
	}
	return History{stops}
}

// withMoves adds moves that were made for a gain, or else because an amendment called for them.
func (h History) withMoves(now plans.Time, moves []record.Move, forGain bool) History {
	return h.with(moves, func(s *stopHistory, move record.Move) {
		if forGain && move.From != "" && !slices.Contains(s.barred, move.From) {
			s.barred = append(s.barred, move.From)
			s.handovers++
		}
		s.last = now
	})
}

// withChoices keeps each stop that an amendment moves with the truck that it names.
func (h History) withChoices(a *plans.Amendment) History {
	var moves []record.Move
	for _, move := range a.MoveStops {
		moves = append(moves, record.Move{Stop: move.Stop})
	}
	return h.with(moves, func(s *stopHistory, _ record.Move) { s.handovers = mostHandovers })
}

// withRefusals rules out moves that would break the plan's own constraints.
func (h History) withRefusals(moves []record.Move) History {
	return h.with(moves, func(s *stopHistory, move record.Move) { s.barred = append(s.barred, move.To) })
}

// bars reports whether a move is ruled out now. A move to no truck asks whether the stop may move at all.
func (h History) bars(now plans.Time, move record.Move) bool {
	s, known := h.stops[move.Stop]
	return known && (slices.Contains(s.barred, move.To) || move.To == "" && (s.handovers >= mostHandovers || s.last == now))
}
