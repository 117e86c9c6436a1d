package simulator

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// logbook keeps what a score needs of a run's records.
type logbook struct {
	times plans.Times
	// seqs orders the events that share an instant.
	seqs map[plans.EventName]dispatch.Seq
	// abandoned holds the drives whose orders were withdrawn.
	abandoned map[plans.Agent][]plans.Interval
	// added marks the stops that amendments have brought.
	added                       map[plans.StopName]bool
	broken, unserved, handovers int
}

func newLogbook() *logbook {
	return &logbook{
		times: plans.Times{}, seqs: map[plans.EventName]dispatch.Seq{},
		abandoned: map[plans.Agent][]plans.Interval{}, added: map[plans.StopName]bool{},
	}
}

func (l *logbook) add(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		l.times[record.Event], l.seqs[record.Event] = record.At, record.Seq
	case dispatch.TypeWithdraw:
		drive := plans.Interval{Min: l.times[record.Event], Max: record.At}
		if arrived, known := l.times[replay.Arrival(record.Event)]; known {
			drive.Max = arrived
		}
		l.abandoned[record.Agent] = append(l.abandoned[record.Agent], drive)
		delete(l.times, replay.Arrival(record.Event))
	case dispatch.TypeHandover:
		for _, move := range record.Moves {
			if move.From != "" && move.To == record.Agent {
				l.handovers++
			}
		}
	case dispatch.TypeAmend:
		for _, s := range record.Amendment.AddStops {
			l.added[s.Stop.Name] = true
		}
	case dispatch.TypeDone:
		l.broken, l.unserved = len(record.Broken), len(record.Unserved)
	}
}

// score judges a finished run by its times. In the final plan each stop is with the truck that served it.
func (l *logbook) score(written, final *plans.Plan, day Day) Score {
	s := Score{Broken: float64(l.broken), Unserved: float64(l.unserved), Handovers: float64(l.handovers)}
	for _, change := range day.Changes {
		for _, order := range change.Amendment.AddStops {
			if !l.added[order.Stop.Name] {
				s.Unserved++
			}
		}
	}
	planned := map[plans.StopName]turn{}
	for i := range written.Tours {
		order, _ := written.Tours[i].Order(nil)
		noteTurns(planned, &written.Tours[i], order)
	}
	driven := map[plans.StopName]turn{}
	for _, legs := range final.Legs() {
		order := l.driven(legs.Tour)
		noteTurns(driven, legs.Tour, order)
		l.scoreTruck(&s, legs, order, day)
	}
	for stop, was := range driven {
		if meant, known := planned[stop]; known && meant != was {
			s.Reordered++
		}
	}
	return s
}

// turn is what a stop follows: another stop, or the start of a truck's tour.
type turn struct {
	stop  plans.StopName
	truck plans.Agent
}

func noteTurns(turns map[plans.StopName]turn, tour *plans.Tour, order []int) {
	before := turn{truck: tour.Truck}
	for _, i := range order {
		if stop := &tour.Stops[i]; !stop.Anywhere {
			turns[stop.Name], before = before, turn{stop: stop.Name}
		}
	}
}

func (l *logbook) scoreTruck(s *Score, legs *plans.Legs, order []int, day Day) {
	tour, at, free := legs.Tour, plans.Origin, plans.Time(0)
	visits, drives := make([]plans.Visit, len(order)), slices.Clone(l.abandoned[tour.Truck])
	var pauses []plans.Interval
	for _, i := range order {
		stop, visit := &tour.Stops[i], &visits[i]
		for step, event := range stop.Name.Events() {
			visit[step] = l.times[event]
		}
		if late := stop.Lateness(visit[plans.StepBegin]); late > 0 {
			s.Missed, s.Late = s.Missed+1, s.Late+float64(late)
		}
		if at != plans.Origin && stop.IsBreak() && !stop.Anywhere && visit[plans.StepDone] <= tour.Stops[at].HomeAt {
			s.Drive -= float64(visit[plans.StepDone] - free) // the drive home began after this break
		}
		if at = legs.Past(at, i); stop.Anywhere {
			pauses = append(pauses, plans.Interval{Min: visit[plans.StepGo], Max: visit[plans.StepDone]})
			continue
		}
		free = visit[plans.StepDone]
		if drives = append(drives, plans.Interval{Min: visit[plans.StepGo], Max: visit[plans.StepArrive]}); stop.HomeAt > 0 {
			s.Drive += float64(stop.HomeAt - visit[plans.StepDone])
		}
	}
	for _, drive := range drives {
		s.Drive += float64(drive.Max - drive.Min)
		for _, pause := range pauses {
			s.Drive -= float64(max(0, min(drive.Max, pause.Max)-max(drive.Min, pause.Min)))
		}
	}
	if back := travel.Of(legs).Return(at, free); len(order) > 0 && !back.Open() {
		back = day.Takes(plans.EventName(tour.Truck+".return"), back)
		s.Drive += float64(back)
		s.Overtime += float64(max(0, legs.Home(order, visits, back)-tour.LatestReturn()))
	}
}

// driven returns a tour's stops in the order in which the truck served them. A
// pause comes before the stop on whose way it was taken.
func (l *logbook) driven(tour *plans.Tour) []int {
	order, sent := make([]int, len(tour.Stops)), make([]int, len(tour.Stops))
	for i, stop := range tour.Stops {
		order[i], sent[i] = i, int(l.seqs[stop.Name.Begin()])
	}
	slices.SortFunc(order, func(a, b int) int { return sent[a] - sent[b] })
	return order
}
