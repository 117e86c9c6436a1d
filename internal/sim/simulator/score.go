package simulator

import (
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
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
}

// Mean returns the mean of some scores, of which there is at least one.
func Mean(scores []Score) Score {
	mean := func(of func(Score) float64) (sum float64) {
		for _, s := range scores {
			sum += of(s)
		}
		return sum / float64(len(scores))
	}
	return Score{
		Missed:    mean(func(s Score) float64 { return s.Missed }),
		Late:      mean(func(s Score) float64 { return s.Late }),
		Drive:     mean(func(s Score) float64 { return s.Drive }),
		Overtime:  mean(func(s Score) float64 { return s.Overtime }),
		Reordered: mean(func(s Score) float64 { return s.Reordered }),
		Broken:    mean(func(s Score) float64 { return s.Broken }),
	}
}

// logbook keeps what a score needs of a run's records.
type logbook struct {
	times plans.Times
	// seqs orders the events that share an instant.
	seqs   map[plans.EventName]dispatch.Seq
	broken int
}

func newLogbook() *logbook {
	return &logbook{times: plans.Times{}, seqs: map[plans.EventName]dispatch.Seq{}}
}

func (l *logbook) add(record dispatch.Record) {
	switch record.Type {
	case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
		l.times[record.Event], l.seqs[record.Event] = record.At, record.Seq
	case dispatch.TypeDone:
		l.broken = len(record.Broken)
	}
}

// score judges a finished run of the given tours by its times alone.
func (l *logbook) score(tours []*plans.Legs, day Day) Score {
	s := Score{Broken: float64(l.broken)}
	for _, legs := range tours {
		tour := legs.Tour
		at, previous, free := plans.Origin, plans.Origin, plans.Time(0)
		for _, i := range l.driven(tour) {
			stop := &tour.Stops[i]
			if late := stop.Lateness(l.times[stop.Name.Begin()]); late > 0 {
				s.Missed, s.Late = s.Missed+1, s.Late+float64(late)
			}
			if i != previous+1 {
				s.Reordered++
			}
			s.Drive += float64(l.times[stop.Name.Arrive()] - l.times[stop.Name.Go()])
			at, previous, free = legs.Past(at, i), i, l.times[stop.Name.Done()]
		}
		if back := legs.Return(at); len(tour.Stops) > 0 && !back.Open() {
			back = day.Takes(plans.EventName(tour.Truck+".return"), back)
			s.Drive += float64(back)
			s.Overtime += float64(max(0, free+back-tour.LatestReturn()))
		}
	}
	return s
}

// driven returns a tour's stops in the order in which the truck was sent to them.
func (l *logbook) driven(tour *plans.Tour) []int {
	order, sent := make([]int, len(tour.Stops)), make([]int, len(tour.Stops))
	for i, stop := range tour.Stops {
		order[i], sent[i] = i, int(l.seqs[stop.Name.Go()])
	}
	slices.SortFunc(order, func(a, b int) int { return sent[a] - sent[b] })
	return order
}
