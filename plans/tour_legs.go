package plans

import "slices"

// Origin stands for a tour's start where a stop's index is expected.
const Origin = -1

// nowhere is the row of a break, and of a start or an end that is left open.
const nowhere = -1

// maxWaitingWays bounds the disjuncts that a tour spends on departures that may wait.
const maxWaitingWays = 125_000

// Legs answers what the legs of one tour take. Stops are indexes into
// Tour.Stops. Where a method asks where the truck comes from, that is its last
// stop that was not a break, or Origin.
type Legs struct {
	Tour *Tour

	rows         []int // each stop's row in the travel matrix
	origin, home int
	precedences  []Precedence
	// waits marks the stops whose departure other constraints may put off. It may be nil.
	waits []bool
}

// Legs returns the legs of each of the plan's tours.
func (p *Plan) Legs() []*Legs {
	if len(p.Tours) == 0 {
		return nil
	}
	named := p.namedOutsideTours()
	rows := map[*Travel]map[Place]int{}
	all := make([]*Legs, len(p.Tours))
	for i := range p.Tours {
		tour := &p.Tours[i]
		if rows[tour.Travel] == nil {
			rows[tour.Travel] = tour.Travel.rowsByPlace()
		}
		all[i] = newLegs(tour, rows[tour.Travel], named)
	}
	return all
}

// namedOutsideTours returns the events that constraints other than the tours' name.
func (p *Plan) namedOutsideTours() map[EventName]bool {
	named := map[EventName]bool{}
	for _, c := range p.Constraints {
		if c.Truck != "" {
			continue
		}
		for _, disjunct := range c.Any {
			for _, bound := range disjunct {
				named[bound.From], named[bound.To] = true, true
			}
		}
	}
	return named
}

func (t *Travel) rowsByPlace() map[Place]int {
	rows := map[Place]int{}
	if t != nil {
		for row, place := range t.Places {
			rows[place] = row
		}
	}
	return rows
}

func newLegs(tour *Tour, rows map[Place]int, named map[EventName]bool) *Legs {
	row := func(place Place) int {
		if row, ok := rows[place]; ok {
			return row
		}
		return nowhere
	}
	l := &Legs{Tour: tour, origin: row(tour.From), home: row(tour.To), rows: make([]int, len(tour.Stops))}
	for i := range tour.Stops {
		l.rows[i] = row(tour.Stops[i].Place)
	}
	if l.precedences = tour.Precedences(); len(named) > 0 {
		l.markWaits(named)
	}
	return l
}

// markWaits marks the stops whose departure is named, or that of any break, which
// could come just before them. Past maxWaitingWays the truck leaves at once.
func (l *Legs) markWaits(named map[EventName]bool) {
	stops := l.Tour.Stops
	anyBreak := slices.ContainsFunc(stops, func(s Stop) bool { return s.IsBreak() && named[s.Name.Go()] })
	l.waits = make([]bool, len(stops))
	ways := 0
	for i := range stops {
		if !stops[i].IsBreak() && (anyBreak || named[stops[i].Name.Go()]) {
			ways += len(stops) * len(stops)
			l.waits[i] = ways <= maxWaitingWays
		}
	}
}

func (l *Legs) mayWait(stop int) bool { return l.waits != nil && l.waits[stop] }

// Precedences is [Tour.Precedences], worked out once. The list must not be changed.
func (l *Legs) Precedences() []Precedence { return slices.Clip(l.precedences) }

// Drive returns the time from one stop to another, or Forever if it is not known.
func (l *Legs) Drive(from, to int) Time { return l.Tour.Travel.between(l.row(from), l.rows[to]) }

// Return returns the time from a stop to the tour's end, or Forever if it is not known.
func (l *Legs) Return(from int) Time { return l.Tour.Travel.between(l.row(from), l.home) }

// Service returns the time from the begin to the end of a stop, set-up included.
func (l *Legs) Service(from, to int) Time {
	stop := &l.Tour.Stops[to]
	if l.row(from) == l.rows[to] {
		return stop.Service
	}
	return stop.Service + stop.Setup
}

// Past returns where a truck that came from one stop is once it has made another.
func (l *Legs) Past(from, to int) int {
	if l.rows[to] == nowhere {
		return from
	}
	return to
}

func (l *Legs) row(stop int) int {
	if stop == Origin {
		return l.origin
	}
	return l.rows[stop]
}

func (t *Travel) between(from, to int) Time {
	if from == nowhere || to == nowhere {
		return 0
	}
	return t.Times[from][to]
}
