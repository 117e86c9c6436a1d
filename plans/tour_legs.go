package plans

// Origin stands for a tour's start where a stop's index is expected.
const Origin = -1

// nowhere is the row of a break, and of a start or an end that is left open.
const nowhere = -1

// maxWaitingWays bounds the disjuncts that a tour spends on held departures.
const maxWaitingWays = 125_000

// Legs answers what the legs of one tour take. Stops are indexes into
// Tour.Stops. Where a method asks where the truck comes from, that is its last
// stop that was not a break, or Origin.
type Legs struct {
	Tour *Tour

	rows         []int // each stop's row in the travel matrix
	origin, home int
	events       []stopEvents
	// held marks the stops whose departure other constraints may put off.
	held []bool
}

type stopEvents struct{ leave, arrive, begin, done EventName }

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
	n := len(tour.Stops)
	l := &Legs{
		Tour: tour, origin: row(tour.From), home: row(tour.To),
		rows: make([]int, n), events: make([]stopEvents, n), held: make([]bool, n),
	}
	for i, stop := range tour.Stops {
		l.rows[i] = row(stop.Place)
		l.events[i] = stopEvents{stop.Name.Go(), stop.Name.Arrive(), stop.Name.Begin(), stop.Name.Done()}
	}
	l.markHeld(named)
	return l
}

// markHeld marks the stops whose departure is named, or that of any break, which
// could come just before them. Past maxWaitingWays the truck leaves at once.
func (l *Legs) markHeld(named map[EventName]bool) {
	anyBreak := false
	for i, events := range l.events {
		anyBreak = anyBreak || l.rows[i] == nowhere && named[events.leave]
	}
	n, ways := len(l.events), 0
	for i, events := range l.events {
		if l.rows[i] != nowhere && (anyBreak || named[events.leave]) {
			ways += n * n
			l.held[i] = ways <= maxWaitingWays
		}
	}
}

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
