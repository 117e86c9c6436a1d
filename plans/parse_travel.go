package plans

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// NewTravel returns a matrix in which no way between two of the places is known yet.
func NewTravel(places []Place) *Travel {
	n := len(places)
	cells := slices.Repeat([]Time{Forever}, n*n)
	travel := &Travel{Places: places, Times: make([][]Time, n)}
	for i := range n {
		travel.Times[i] = cells[i*n : (i+1)*n : (i+1)*n]
		travel.Times[i][i] = 0
	}
	return travel
}

func (r *reader) travel(n document.Node) *Travel {
	if !n.Given() {
		return nil
	}
	r.Keys(n, "travel", "places", "times", "legs")
	names := r.Need(n, "travel", "places")
	if r.travelTimes += int64(names.Len()) * int64(names.Len()); r.travelTimes > MaxTravelTimes {
		r.Fail(names, "the travel matrices have more than the limit of %d entries; give each tour a matrix of its own places", MaxTravelTimes)
	}
	var places []Place
	rows := map[Place]int{}
	for i, name := range r.List(names, "places") {
		place := Place(r.String(name, "a place"))
		r.Check(name, checkName("a place", string(place)))
		if _, taken := rows[place]; taken {
			r.Fail(name, "duplicate place %q", place)
		}
		places, rows[place] = append(places, place), i
	}
	if r.Err != nil {
		return nil
	}
	travel := NewTravel(places)
	if r.rows == nil {
		r.rows = map[*Travel]map[Place]int{}
	}
	r.rows[travel] = rows
	if times := n.Get("times"); times.Given() {
		r.matrix(times, travel)
	}
	for _, leg := range r.List(n.Get("legs"), "legs") {
		r.leg(leg, travel)
	}
	return travel
}

func (r *reader) matrix(n document.Node, travel *Travel) {
	size := len(travel.Places)
	if n.Len() != size {
		r.Fail(n, "times has %d rows for %d places", n.Len(), size)
	}
	for i, row := range r.List(n, "times") {
		if row.Len() != size {
			r.Fail(row, "the row of %q has %d times for %d places", travel.Places[i], row.Len(), size)
		}
		for j, cell := range r.List(row, "a row of times") {
			travel.Times[i][j] = r.drive(cell)
		}
	}
}

func (r *reader) leg(n document.Node, travel *Travel) {
	if n.Len() != 3 {
		r.Fail(n, "a leg is a list of three: from, to and the time")
	}
	var ends [2]int
	for i := range ends {
		place := Place(r.Scalar(n.Item(i), "a place"))
		if place == "" {
			r.Fail(n, "a leg needs two places")
		}
		ends[i] = r.checkPlace(n, place, travel)
	}
	if r.Err == nil {
		travel.Times[ends[0]][ends[1]] = r.drive(n.Item(2))
	}
}

func (r *reader) drive(n document.Node) Time {
	drive := r.duration(n, "a drive", Forever)
	if drive < 0 {
		r.Fail(n, "a drive cannot take %v", drive)
	}
	return drive
}

// checkPlace makes sure that a place, if there is one, is in a matrix, and returns its row.
func (r *reader) checkPlace(at document.Node, place Place, travel *Travel) int {
	row, known := r.rows[travel][place]
	switch {
	case known || place == "" || r.Err != nil:
	case travel == nil:
		r.Fail(at, "the place %.200q needs a travel matrix, in the plan or in its tour", place)
	default:
		r.Fail(at, "the travel matrix has no place %.200q%s", place, nearmiss.Hint(place, slices.Values(travel.Places)))
	}
	return row
}
