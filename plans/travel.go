package plans

import (
	"iter"
	"maps"
	"slices"
)

// Travel holds the drive times between places. They need not be symmetric or obey
// the triangle inequality. Forever stands for a way that is not known, and so is
// never taken.
//
// A table is sparse if it has Points and SpeedKmh but no Times. Its drives are then
// worked out on demand, and it takes memory for each place, not for each pair.
type Travel struct {
	Places []Place
	// Times[i][j] is the drive from Places[i] to Places[j]. Unless it is nil, it alone
	// decides the drives between Places.
	Times [][]Time
	// Points holds where some of the places are. With SpeedKmh they give the drives
	// of a sparse table, and those to a place that an amendment adds by its coordinates.
	Points   map[Place]Point
	SpeedKmh float64
	// Exceptions[from][to] is a drive of a sparse table that is given, not worked out.
	Exceptions map[Place]map[Place]Time `json:",omitempty"`
}

// NewTravel returns a matrix in which no way between two of the places is known yet.
func NewTravel(places []Place) *Travel {
	n := len(places)
	cells := slices.Repeat([]Time{Forever}, n*n)
	travel := &Travel{Places: places, Times: make([][]Time, n)}
	for i := range n {
		travel.Times[i] = slices.Clip(cells[i*n : (i+1)*n])
		travel.Times[i][i] = 0
	}
	return travel
}

// Drive returns the time from one place to another, whether the table is sparse or
// not. It is Forever if the table lacks either. In a loop, use [Legs.Drive].
func (t *Travel) Drive(from, to Place) Time {
	row, column := slices.Index(t.Places, from), slices.Index(t.Places, to)
	if min(row, column) < 0 {
		return Forever
	}
	return t.at(row, column)
}

func (t *Travel) hasCoordinates() bool { return t != nil && t.SpeedKmh > 0 && len(t.Points) > 0 }

func (t *Travel) isSparse() bool { return t.hasCoordinates() && t.Times == nil }

// at returns the drive between two rows.
func (t *Travel) at(from, to int) Time {
	if t.Times != nil {
		return t.Times[from][to]
	}
	if drive, given := t.Exceptions[t.Places[from]][t.Places[to]]; given {
		return drive
	}
	return t.estimate(from, to)
}

// estimate returns the drive between two rows as far as coordinates tell it.
func (t *Travel) estimate(from, to int) Time {
	if from == to {
		return 0
	}
	here, hasHere := t.Points[t.Places[from]]
	there, hasThere := t.Points[t.Places[to]]
	if !hasHere || !hasThere || !t.hasCoordinates() {
		return Forever
	}
	return here.DriveTo(there, t.SpeedKmh)
}

func (t *Travel) set(from, to int, drive Time) {
	if t.Times != nil {
		t.Times[from][to] = drive
		return
	}
	if t.Exceptions == nil {
		t.Exceptions = map[Place]map[Place]Time{}
	}
	if t.Exceptions[t.Places[from]] == nil {
		t.Exceptions[t.Places[from]] = map[Place]Time{}
	}
	t.Exceptions[t.Places[from]][t.Places[to]] = drive
}

// matrix returns Times, or what they would be if the table is sparse.
func (t *Travel) matrix() [][]Time {
	if !t.isSparse() {
		return t.Times
	}
	times, drive := NewTravel(t.Places).Times, t.drives()
	for from, row := range times {
		for to := range row {
			row[to] = drive(from, to)
		}
	}
	return times
}

// givenFrom yields the drives from a row that the table stores, in the order of their columns.
func (t *Travel) givenFrom(row int, rows placeRows) iter.Seq2[int, Time] {
	if !t.isSparse() {
		return slices.All(t.Times[row])
	}
	return func(yield func(int, Time) bool) {
		drives := t.Exceptions[t.Places[row]]
		for _, to := range slices.SortedFunc(maps.Keys(drives), func(a, b Place) int { return rows.of(a) - rows.of(b) }) {
			if rows.of(to) >= 0 && !yield(rows[to], drives[to]) {
				return
			}
		}
	}
}

// clone copies a table, which may be nil, with room to add some places, up to as many as it has.
func (t *Travel) clone(room int) *Travel {
	if t == nil {
		return &Travel{}
	}
	clone := &Travel{slices.Clone(t.Places), slices.Clone(t.Times), maps.Clone(t.Points), t.SpeedKmh, maps.Clone(t.Exceptions)}
	for i, row := range t.Times {
		clone.Times[i] = append(make([]Time, 0, len(row)+min(room, len(row))), row...)
	}
	for from, drives := range t.Exceptions {
		clone.Exceptions[from] = maps.Clone(drives)
	}
	return clone
}

// addPlace returns the row of a new place, to which no way is known yet.
func (t *Travel) addPlace(place Place) int {
	row := len(t.Places)
	t.Places = append(t.Places, place)
	if !t.isSparse() {
		for i := range t.Times {
			t.Times[i] = append(t.Times[i], Forever)
		}
		t.Times = append(t.Times, append(slices.Repeat([]Time{Forever}, row), 0))
	}
	return row
}

// locate gives a row its coordinates, which replace each unknown or closed way
// between it and another place that has some.
func (t *Travel) locate(row int, point Point) {
	t.Points[t.Places[row]] = point
	for other, place := range t.Places {
		_, located := t.Points[place]
		for _, leg := range [...][2]int{{row, other}, {other, row}} {
			if located && t.at(leg[0], leg[1]).Open() {
				t.set(leg[0], leg[1], t.estimate(row, other))
			}
		}
	}
}

// placeRows holds the row of each place of a table.
type placeRows map[Place]int

const (
	// nowhere is the row of a break, and of a start or an end that is left open.
	nowhere = -1
	// unknown is the row of a place that the table lacks.
	unknown = -2
)

func (t *Travel) rowsByPlace() placeRows {
	if t == nil {
		return nil
	}
	rows := make(placeRows, len(t.Places))
	for row, place := range t.Places {
		rows[place] = row
	}
	return rows
}

func (r placeRows) of(place Place) int {
	if place == "" {
		return nowhere
	}
	if row, found := r[place]; found {
		return row
	}
	return unknown
}

func (r placeRows) ofStops(stops []Stop) []int {
	rows := make([]int, len(stops))
	for i := range stops {
		rows[i] = r.of(stops[i].Place)
	}
	return rows
}

// rowsByTravel saves indexing a table again for each tour that shares it.
type rowsByTravel map[*Travel]placeRows

func (r rowsByTravel) of(t *Travel) placeRows {
	if r[t] == nil {
		r[t] = t.rowsByPlace()
	}
	return r[t]
}
