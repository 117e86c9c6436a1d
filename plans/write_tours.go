package plans

import (
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

func (w *writer) tours(tours []Tour) {
	// The matrix that most tours use is written once.
	shared, uses := commonTravel(tours)
	if len(tours) > 1 && uses == 1 {
		shared = nil
	}
	writeMaps(w, "tours", tours, func(tour Tour) { w.tourKeys(tour, shared) })
	if shared != nil {
		w.travel(shared)
	}
}

func (w *writer) tourKeys(tour Tour, shared *Travel) {
	w.text("truck", string(tour.Truck))
	if tour.Shift != (Interval{}) {
		w.word("shift")
		w.pair(tour.Shift, 0)
	}
	w.text("from", string(tour.From))
	w.text("to", string(tour.To))
	w.load("capacity", tour.Capacity)
	w.flag("keep_order", tour.KeepOrder)
	writeNames(w, "skills", tour.Skills)
	if tour.Rest != (Rest{}) {
		w.openMap("rest")
		w.timeKey("after_driving", tour.Rest.AfterDriving)
		w.timeKey("lasts", tour.Rest.Lasts)
		w.Close()
	}
	w.number("max_stops", int64(tour.MaxStops))
	w.timeUnlessZero("max_driving", tour.MaxDriving)
	w.flag("removed", tour.Removed)
	w.number("made", int64(tour.Made))
	writeMaps(w, "stops", tour.Stops, func(stop Stop) { w.stopKeys(stop, tour.anchor()) })
	if tour.Travel != shared {
		w.travel(tour.Travel)
	}
}

func (w *writer) stopKeys(stop Stop, anchor Time) {
	w.text("name", string(stop.Name))
	w.flag("break", stop.IsBreak())
	if stop.Place != Place(stop.Name) {
		w.text("place", string(stop.Place))
	}
	w.timeUnlessZero("service", stop.Service)
	w.timeUnlessZero("setup", stop.Setup)
	w.windows(stop.Windows, anchor)
	w.number("priority", int64(stop.Priority))
	w.load("pickup", stop.Pickup)
	w.load("delivery", stop.Delivery)
	if len(stop.AlsoPickedUpAt) > 0 {
		writeNames(w, "picked_up_at", stop.Pickups())
	} else {
		w.text("picked_up_at", string(stop.PickedUpAt))
	}
	writeNames(w, "needs", stop.Needs)
	w.flag("pinned", stop.Pinned)
	w.flag("anywhere", stop.Anywhere)
	w.load("max_load", stop.MaxLoad)
	w.data(stop.Data)
	w.flag("cancelled", stop.Cancelled)
	w.flag("rest", stop.Rest)
	w.flag("failed", stop.Failed)
	w.timeUnlessZero("home_at", stop.HomeAt)
	w.text("retried_by", string(stop.RetriedBy))
	writeNames(w, "forgone", stop.Forgone)
}

func (w *writer) windows(windows Intervals, anchor Time) {
	if len(windows) == 1 {
		w.word("window")
		w.pair(windows[0], anchor)
		return
	}
	writeList(w, "windows", windows, func(window Interval) { w.pair(window, anchor) })
}

// pair writes a range for people in the shortest layout that reads back the
// same, and otherwise as two durations.
func (w *writer) pair(span Interval, anchor Time) {
	w.Open(document.List)
	defer w.Close()
	if w.readable && w.clock.zone != nil {
		for _, layout := range []string{"15:04", time.TimeOnly, "2006-01-02 15:04", time.DateTime, time.RFC3339} {
			opens, closes := w.clock.format(span.Min, layout), w.clock.format(span.Max, layout)
			if again, err := w.clock.span(opens, closes, anchor); err == nil && again == span {
				w.wordOrNull(opens)
				w.wordOrNull(closes)
				return
			}
		}
	}
	w.duration(span.Min)
	w.duration(span.Max)
}

func (w *writer) wordOrNull(s string) {
	if s == "" {
		w.Scalar(document.Null, "")
	} else {
		w.word(s)
	}
}

func (w *writer) load(key string, load Load) {
	if len(load) == 1 {
		w.word(key)
		w.integer(load[0])
		return
	}
	writeList(w, key, load, w.integer)
}

// travel writes the drives that coordinates do not tell: as legs if they are few, or else as a matrix.
func (w *writer) travel(travel *Travel) {
	w.word("travel")
	if travel == nil {
		w.Scalar(document.Null, "")
		return
	}
	w.Open(document.Map)
	defer w.Close()
	w.word("places")
	writeItems(w, travel.Places, func(place Place) { w.word(string(place)) })
	w.points(travel)
	if legs, few := travel.legsToWrite(); few {
		writeList(w, "legs", legs, w.leg)
		return
	}
	writeList(w, "times", travel.matrix(), func(row []Time) { writeItems(w, row, w.duration) })
}

// legsToWrite lists the drives that differ from their estimates, unless a matrix would be
// shorter. The answer is the same for a sparse table as for its matrix.
func (t *Travel) legsToWrite() (legs []Leg, few bool) {
	size := len(t.Places)
	most := min(2*size, size*(size-1)/2)
	if t.hasCoordinates() {
		most = max(2*size, size*size/4)
	} else if t.SpeedKmh != 0 {
		return nil, false
	}
	if !t.isSparse() && (len(t.Times) != size || slices.ContainsFunc(t.Times, func(row []Time) bool { return len(row) != size })) {
		return nil, false // written as it is, for the reader to refuse
	}
	rows, estimate := t.rowsByPlace(), (&Travel{Places: t.Places, Points: t.Points, SpeedKmh: t.SpeedKmh}).drives()
	for from := 0; from < size && len(legs) <= most; from++ {
		for to, drive := range t.givenFrom(from, rows) {
			if drive != estimate(from, to) {
				legs = append(legs, Leg{t.Places[from], t.Places[to], drive})
			}
		}
	}
	return legs, len(legs) <= most
}

func (w *writer) leg(leg Leg) {
	w.Open(document.List)
	w.word(string(leg.From))
	w.word(string(leg.To))
	w.duration(leg.Takes)
	w.Close()
}

func (w *writer) points(travel *Travel) {
	if len(travel.Points) > 0 {
		w.openMap("coordinates")
		for _, place := range travel.Places {
			if point, known := travel.Points[place]; known {
				w.word(string(place))
				writeItems(w, []float64{point.Latitude, point.Longitude}, w.decimal)
			}
		}
		w.Close()
	}
	if travel.SpeedKmh != 0 {
		w.word("speed_kmh")
		w.decimal(travel.SpeedKmh)
	}
}
