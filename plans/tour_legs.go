package plans

import (
	"math"
	"slices"
	"sync/atomic"
)

// Origin stands for a tour's start where a stop's index is expected.
const Origin = -1

// maxWaitingDisjuncts limits what a tour writes out for departures that other constraints may delay.
const maxWaitingDisjuncts = 125_000

// Legs answers what the legs of one tour take. Stops are indexes into
// Tour.Stops. Where a method asks where the truck comes from, that is its last
// stop that was not a break, or Origin.
type Legs struct {
	Tour *Tour

	// rows holds each stop's row in the travel table. leaves holds the row from which the
	// truck drives on, which is home if it has gone back there since.
	rows, leaves []int
	ready        Time
	pauses       bool
	origin, home int
	precedences  []Precedence
	// waits marks the stops whose departure other constraints may put off. It may be nil.
	waits []bool
	// sites goes with rows, and ends with origin and home. They are set if the travel is sparse.
	sites []site
	ends  [2]site
	// memo, unless nil, holds for each pair of sites its drive plus one, or zero until that is asked for.
	memo []atomic.Uint32
}

// Legs returns the legs of each of the plan's tours.
func (p *Plan) Legs() []*Legs {
	if len(p.Tours) == 0 {
		return nil
	}
	named, rows := p.namedOutsideTours(), rowsByTravel{}
	all := make([]*Legs, len(p.Tours))
	for i := range p.Tours {
		all[i] = newLegs(&p.Tours[i], rows.of(p.Tours[i].Travel))
		all[i].markWaits(named)
	}
	return all
}

// Legs returns the legs of the tour alone, whatever else its plan says.
func (t *Tour) Legs() *Legs { return newLegs(t, t.Travel.rowsByPlace()) }

// namedOutsideTours returns the events that constraints other than the tours' name.
func (p *Plan) namedOutsideTours() map[EventName]bool {
	named := map[EventName]bool{}
	for _, c := range p.Constraints {
		if c.Truck == "" {
			for _, event := range c.Events() {
				named[event] = true
			}
		}
	}
	return named
}

func newLegs(tour *Tour, rows placeRows) *Legs {
	l := &Legs{
		Tour: tour, origin: rows.of(tour.From), home: rows.of(tour.To), rows: rows.ofStops(tour.Stops),
		pauses: tour.Rest != Rest{}, precedences: tour.Precedences(),
	}
	l.leaves = l.rows
	l.sites = tour.Travel.sites(l.rows...)
	if !tour.KeepOrder {
		l.memo = newMemo(l.sites)
	}
	copy(l.ends[:], tour.Travel.sites(l.origin, l.home))
	for i := range tour.Stops {
		stop := &tour.Stops[i]
		l.pauses = l.pauses || stop.Anywhere
		if stop.HomeAt > 0 {
			l.ready = max(l.ready, stop.HomeAt)
			l.leaveFromHome(i)
		}
	}
	return l
}

func newMemo(sites []site) []atomic.Uint32 {
	const mostSites = 1024
	if len(sites) > mostSites {
		return nil
	}
	return make([]atomic.Uint32, len(sites)*len(sites))
}

// leaveFromHome notes that the truck has gone back to its tour's end after a stop.
func (l *Legs) leaveFromHome(stop int) {
	l.leaves = slices.Clone(l.leaves)
	l.leaves[stop] = l.home
}

// Pool returns the legs of each tour as if it had all the plan's stops: those of
// the tours in their order, and then the orders. It is for weighing which truck
// should take which. No way is known to a place that a truck's matrix lacks.
func (p *Plan) Pool() []*Legs {
	var stops []Stop
	for stop := range p.stops {
		stops = append(stops, *stop)
	}
	common, _ := commonTravel(p.Tours)
	pooled, shared, first := p.Legs(), map[*Travel]*Legs{}, 0
	for _, l := range pooled {
		own, travel := l.Tour, l.Tour.Travel
		if shared[travel] == nil {
			rows := travel.rowsByPlace().ofStops(stops)
			shared[travel] = &Legs{rows: rows, sites: travel.sites(rows...)}
			if travel == common {
				shared[travel].memo = newMemo(shared[travel].sites)
			}
		}
		*l = Legs{
			Tour: new(*own), rows: shared[travel].rows, leaves: shared[travel].rows, sites: shared[travel].sites, memo: shared[travel].memo,
			origin: l.origin, home: l.home, ends: l.ends, ready: l.ready, pauses: l.pauses,
		}
		l.Tour.Stops = stops
		for i := range own.Stops {
			if own.Stops[i].HomeAt > 0 {
				l.leaveFromHome(first + i)
			}
		}
		first += len(own.Stops)
	}
	return pooled
}

// FromHome returns the legs of the truck if it sets out from its tour's end.
func (l *Legs) FromHome() *Legs {
	home := *l
	home.origin = l.home
	return &home
}

// Ready returns the time before which the truck is not sent to any stop ahead.
func (l *Legs) Ready() Time { return max(l.ready, l.Tour.Shift.Min) }

// Pauses reports whether the truck may stop by the roadside: for a rest, or a break that is taken anywhere.
func (l *Legs) Pauses() bool { return l.pauses }

// WithRests returns how long a drive takes with the rests that it calls for, and
// how much has been driven since the last rest at its end.
func (l *Legs) WithRests(driven, drive Time) (takes, after Time) {
	rest := l.Tour.Rest
	if rest.AfterDriving == 0 || drive == 0 || drive.Open() {
		return drive, driven
	}
	driven = min(driven, rest.AfterDriving) + drive
	rests := (driven - 1) / rest.AfterDriving
	return drive + min(rests, MaxTime/max(rest.Lasts, 1))*rest.Lasts, driven - rests*rest.AfterDriving
}

// Refreshes reports whether a stop is a break that is as good as a rest.
func (l *Legs) Refreshes(stop int) bool {
	return l.rows[stop] == nowhere && l.Tour.Stops[stop].Service >= l.Tour.Rest.Lasts
}

// markWaits marks the stops whose departure is among the named events. If that of a break
// is, it marks all, since any could follow the break. Past the limit the truck leaves at once.
func (l *Legs) markWaits(named map[EventName]bool) {
	if len(named) == 0 {
		return
	}
	stops := l.Tour.Stops
	anyBreak := slices.ContainsFunc(stops, func(s Stop) bool { return s.IsBreak() && named[s.Name.Go()] })
	l.waits = make([]bool, len(stops))
	disjuncts := 0
	for i := range stops {
		if !stops[i].IsBreak() && (anyBreak || named[stops[i].Name.Go()]) {
			disjuncts += len(stops) * len(stops)
			l.waits[i] = disjuncts <= maxWaitingDisjuncts
		}
	}
}

func (l *Legs) mayWait(stop int) bool { return l.waits != nil && l.waits[stop] }

// Precedences is [Tour.Precedences], worked out once. The list must not be changed.
func (l *Legs) Precedences() []Precedence { return slices.Clip(l.precedences) }

// Drive returns the time from one stop to another, or Forever if it is not known.
func (l *Legs) Drive(from, to int) Time { return l.drive(from, to, l.rows[to]) }

// Return returns the time from a stop to the tour's end, or Forever if it is not known.
func (l *Legs) Return(from int) Time { return l.drive(from, Origin, l.home) }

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

// lastPlace returns the last of some stops that is not a break, or Origin.
func (l *Legs) lastPlace(stops []int) int {
	for _, stop := range slices.Backward(stops) {
		if l.rows[stop] != nowhere {
			return stop
		}
	}
	return Origin
}

func (l *Legs) row(stop int) int {
	if stop == Origin {
		return l.origin
	}
	return l.leaves[stop]
}

// drive returns the time from a stop to a column: that of the stop to, or of home if to is Origin.
func (l *Legs) drive(from, to, column int) Time {
	row, travel := l.row(from), l.Tour.Travel
	if row|column >= 0 && travel.Times != nil {
		return travel.Times[row][column]
	}
	return l.driveWithoutTable(from, to, row, column)
}

// driveWithoutTable is apart from drive, which is the inner loop of every route search.
func (l *Legs) driveWithoutTable(from, to, row, column int) Time {
	travel := l.Tour.Travel
	switch {
	case row == unknown || column == unknown:
		return Forever
	case row|column < 0:
		return 0
	case from|to < 0 || l.memo == nil || row != l.rows[from]:
		return travel.between(l.site(from, row), l.site(to, column))
	}
	// Goroutines that race here store the same value.
	slot := &l.memo[from*len(l.sites)+to]
	if known := slot.Load(); known != 0 {
		return Time(known - 1)
	}
	drive := travel.between(&l.sites[from], &l.sites[to])
	if drive < math.MaxUint32 {
		slot.Store(uint32(drive) + 1)
	}
	return drive
}

// site returns the site of a row that is a stop's own, or else one of the tour's ends.
func (l *Legs) site(stop, row int) *site {
	if stop != Origin && l.sites[stop].row == row {
		return &l.sites[stop]
	}
	if row == l.home {
		return &l.ends[1]
	}
	return &l.ends[0]
}
