package simulator

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// Score says how a run went, or on average how several did.
type Score struct {
	// Missed counts the stops begun after their window, and Late adds up by how much.
	Missed float64 `json:"missed"`
	Late   float64 `json:"late_ms"`
	// Drive adds up all drives, those to the tours' ends included.
	Drive float64 `json:"drive_ms"`
	// Overtime adds up how long after their shifts the trucks are back.
	Overtime float64 `json:"overtime_ms"`
	// Reordered counts the stops that did not follow the one planned before them.
	Reordered float64 `json:"reordered"`
	// Broken counts the broken constraints of any kind.
	Broken float64 `json:"broken"`
	// Unserved counts the stops that failed or that no truck took.
	Unserved float64 `json:"unserved"`
	// Handovers counts how often a stop went from one truck to another.
	Handovers float64 `json:"handovers"`
}

// Mean returns the mean of some scores, of which there is at least one.
func Mean(scores []Score) Score {
	var sum Score
	for _, s := range scores {
		sum = Score{
			sum.Missed + s.Missed, sum.Late + s.Late, sum.Drive + s.Drive, sum.Overtime + s.Overtime,
			sum.Reordered + s.Reordered, sum.Broken + s.Broken, sum.Unserved + s.Unserved, sum.Handovers + s.Handovers,
		}
	}
	n := float64(len(scores))
	return Score{sum.Missed / n, sum.Late / n, sum.Drive / n, sum.Overtime / n, sum.Reordered / n, sum.Broken / n, sum.Unserved / n, sum.Handovers / n}
}

// scorer keeps what a score needs of a run's records.
type scorer struct {
	times plans.Times
	// seqs orders the events that share an instant.
	seqs map[plans.EventName]dispatch.Seq
	// abandoned holds the drives whose orders were withdrawn.
	abandoned map[plans.Agent][]plans.Interval
	// added marks the stops that amendments have brought.
	added map[plans.StopName]bool
	// counts is the part of the score that the records give directly.
	counts Score
}

func newScorer() *scorer {
	return &scorer{
		times: plans.Times{}, seqs: map[plans.EventName]dispatch.Seq{},
		abandoned: map[plans.Agent][]plans.Interval{}, added: map[plans.StopName]bool{},
	}
}

func (sc *scorer) add(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		sc.times[record.Event], sc.seqs[record.Event] = record.At, record.Seq
	case dispatch.TypeWithdraw:
		drive := plans.Interval{Min: sc.times[record.Event], Max: record.At}
		if arrived, known := sc.times[replay.Arrival(record.Event)]; known {
			drive.Max = arrived
		}
		sc.abandoned[record.Agent] = append(sc.abandoned[record.Agent], drive)
		delete(sc.times, replay.Arrival(record.Event))
	case dispatch.TypeHandover:
		for _, move := range record.Moves {
			if move.From != "" && move.To == record.Agent {
				sc.counts.Handovers++
			}
		}
	case dispatch.TypeAmend:
		for _, s := range record.Amendment.AddStops {
			sc.added[s.Stop.Name] = true
		}
	case dispatch.TypeDone:
		sc.counts.Broken, sc.counts.Unserved = float64(len(record.Broken)), float64(len(record.Unserved))
	}
}

// score judges a finished run by its times. In the final plan each stop is with the truck that served it.
func (sc *scorer) score(written, final *plans.Plan, day Day) Score {
	s := sc.counts
	for _, change := range day.Changes {
		for _, order := range change.Amendment.AddStops {
			if !sc.added[order.Stop.Name] {
				s.Unserved++
			}
		}
	}
	planned, driven := map[plans.StopName]predecessor{}, map[plans.StopName]predecessor{}
	for i := range written.Tours {
		order, _ := written.Tours[i].Order(nil)
		notePredecessors(planned, &written.Tours[i], order)
	}
	for _, legs := range final.Legs() {
		order := sc.driven(legs.Tour)
		notePredecessors(driven, legs.Tour, order)
		sc.scoreTruck(&s, legs, order, day)
	}
	for stop, was := range driven {
		if meant, known := planned[stop]; known && meant != was {
			s.Reordered++
		}
	}
	return s
}

// predecessor is what a stop follows: another stop, or the start of a truck's tour.
type predecessor struct {
	stop  plans.StopName
	truck plans.Agent
}

func notePredecessors(predecessors map[plans.StopName]predecessor, tour *plans.Tour, order []int) {
	before := predecessor{truck: tour.Truck}
	for _, i := range order {
		if stop := &tour.Stops[i]; !stop.Anywhere {
			predecessors[stop.Name] = before
			before = predecessor{stop: stop.Name}
		}
	}
}

func (sc *scorer) scoreTruck(s *Score, legs *plans.Legs, order []int, day Day) {
	tour, at, free := legs.Tour, plans.Origin, plans.Time(0)
	visits, drives := make([]plans.Visit, len(order)), slices.Clone(sc.abandoned[tour.Truck])
	var pauses []plans.Interval
	for _, i := range order {
		stop, visit := &tour.Stops[i], &visits[i]
		for step, event := range stop.Name.Events() {
			visit[step] = sc.times[event]
		}
		if late := stop.Lateness(visit[plans.StepBegin]); late > 0 {
			s.Missed++
			s.Late += float64(late)
		}
		if at != plans.Origin && stop.IsBreak() && !stop.Anywhere && visit[plans.StepDone] <= tour.Stops[at].HomeAt {
			s.Drive -= float64(visit[plans.StepDone] - free) // the drive home began after this break
		}
		at = legs.Past(at, i)
		if stop.Anywhere {
			pauses = append(pauses, plans.Interval{Min: visit[plans.StepGo], Max: visit[plans.StepDone]})
			continue
		}
		free = visit[plans.StepDone]
		drives = append(drives, plans.Interval{Min: visit[plans.StepGo], Max: visit[plans.StepArrive]})
		if stop.HomeAt > 0 {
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
func (sc *scorer) driven(tour *plans.Tour) []int {
	begun := func(stop int) dispatch.Seq { return sc.seqs[tour.Stops[stop].Name.Begin()] }
	order := route.Listed(tour)
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(begun(a), begun(b)) })
	return order
}
