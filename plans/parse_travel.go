package plans

import (
	"slices"
	"strconv"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

func (r *reader) travel(n document.Node) *Travel {
	if !n.Given() {
		return nil
	}
	r.Keys(n, "travel", "places", "times", "legs", "coordinates", "speed_kmh")
	names := r.Need(n, "travel", "places")
	byCoordinates := !n.Get("times").Given() && n.Get("speed_kmh").Given() && hasPairs(n.Get("coordinates"))
	if !byCoordinates {
		r.travelTimes += squared(names.Len())
	}
	if r.travelTimes > MaxTravelTimes {
		r.Fail(names, "the travel matrices have more than the limit of %d entries; give each tour a matrix of its own places", MaxTravelTimes)
	}
	travel, rows := &Travel{}, placeRows{}
	for i, name := range r.List(names, "places") {
		place := Place(r.String(name, "a place"))
		r.Check(name, checkName("a place", string(place)))
		if _, taken := rows[place]; taken {
			r.Fail(name, "duplicate place %q", place)
		}
		travel.Places = append(travel.Places, place)
		rows[place] = i
	}
	if r.Err != nil {
		return nil
	}
	r.rows[travel] = rows
	if !byCoordinates {
		travel.Times = NewTravel(travel.Places).Times
	}
	r.points(n, travel)
	if times := n.Get("times"); times.Given() {
		r.matrix(times, travel)
	}
	for _, leg := range r.List(n.Get("legs"), "legs") {
		r.leg(leg, travel)
	}
	return travel
}

func hasPairs(n document.Node) bool {
	for range n.Pairs() {
		return true
	}
	return false
}

func squared(n int) int64 { return int64(n) * int64(n) }

// fillMatrices gives the tables by coordinates their Times, if all tables then stay within the limit.
func (r *reader) fillMatrices() {
	var entries int64
	for travel := range r.rows {
		entries += squared(len(travel.Places))
	}
	for travel := range r.rows {
		if entries <= MaxTravelTimes {
			travel.Times = travel.matrix()
			travel.Exceptions = nil
		}
	}
}

func (r *reader) points(n document.Node, travel *Travel) {
	check := func(key, pair document.Node) {
		if pair.Len() != 2 {
			r.Fail(pair, "coordinates are a pair: latitude and longitude")
		}
		r.checkPlace(key, Place(r.Scalar(key, "a place")), travel)
	}
	read := func(pair document.Node) Point { return r.point(pair, pair.Item(0), pair.Item(1)) }
	travel.Points = readByPlace(r, n.Get("coordinates"), "coordinates are given by place, as in {depot: [52.52, 13.40]}", check, read)
	if speed := n.Get("speed_kmh"); speed.Given() {
		travel.SpeedKmh = r.decimal(speed, "speed_kmh")
		r.Check(speed, checkSpeed(travel.SpeedKmh))
	}
}

// readByPlace reads a map from places to values, which is nil if it is empty. check sees each entry first.
func readByPlace[T any](r *reader, n document.Node, notAMap string, check func(key, value document.Node), read func(document.Node) T) (values map[Place]T) {
	if n.Given() && n.Kind() != document.Map {
		r.Fail(n, "%s", notAMap)
	}
	for key, value := range n.Pairs() {
		if values == nil {
			values = map[Place]T{}
		}
		check(key, value)
		place := Place(r.String(key, "a place"))
		if _, twice := values[place]; twice {
			r.Fail(key, "the place %q is given twice", place)
		}
		values[place] = read(value)
	}
	return values
}

func (r *reader) point(at, latitude, longitude document.Node) Point {
	point := Point{r.decimal(latitude, "a latitude"), r.decimal(longitude, "a longitude")}
	r.Check(at, point.check())
	return point
}

func (r *reader) decimal(n document.Node, what string) float64 {
	value, err := strconv.ParseFloat(r.Scalar(n, what), 64)
	if err != nil {
		r.Fail(n, "%s is a number such as 52.5, not %.40q", what, n.Text())
	}
	return value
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
		travel.set(ends[0], ends[1], r.drive(n.Item(2)))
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
	case known || place == "" || r.Err != nil || r.anyPlace:
	case travel == nil:
		r.Fail(at, "the place %.200q needs a travel matrix, in the plan or in its tour", place)
	default:
		r.Fail(at, "the travel matrix has no place %.200q%s", place, nearmiss.Hint(place, slices.Values(travel.Places)))
	}
	return row
}
