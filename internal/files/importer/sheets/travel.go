package sheets

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
	"github.com/dispatcher/dispatcher/plans"
)

// placeKey is a place's name without its case, which two sheets may not agree on.
type placeKey string

func keyOf(name string) placeKey { return placeKey(strings.ToLower(norm.NFKC.String(name))) }

// travelSheet is the sheet of travel times.
type travelSheet struct {
	*table
	stops   *stopSheet
	places  []plans.Place
	indexes map[placeKey]int
	drives  map[[2]int32]plans.Time
}

// readTravel reads a matrix with places along its top and side, or a list of legs.
func (s *stopSheet) readTravel(file importer.File) (*importer.Network, error) {
	isList := func(cells []string) bool {
		found, _ := legHeadings.find(cells)
		return found.has(fieldFrom, fieldTo)
	}
	score := func(cells []string) int {
		if isList(cells) {
			return maxColumns + 1
		}
		// One known place is as good as many: if places are numbered, a row of times may match more than the header.
		if slices.ContainsFunc(cells[1:], s.hasPlace) {
			return 1
		}
		return 0
	}
	want := wantedTable{score: score, rank: rankAsTravel, header: "the places of the stops along the top, or the columns from, to and time"}
	table, err := s.readTable(file, want)
	if err != nil {
		return nil, err
	}
	t := &travelSheet{table: table, stops: s, indexes: map[placeKey]int{}, drives: map[[2]int32]plans.Time{}}
	if isList(t.header.cells) {
		err = t.readList()
	} else {
		err = t.readMatrix()
	}
	if err != nil {
		return nil, err
	}
	for _, place := range s.placesByLine() {
		if _, known := t.indexes[keyOf(string(place))]; !known {
			others := slices.DeleteFunc(slices.Clone(t.places), func(p plans.Place) bool { return s.lines[p] > 0 })
			return nil, s.fault(s.lines[place], "%s has no place %.80q%s", file.Name, place, nearmiss.Hint(place, slices.Values(others)))
		}
	}
	t.mirror()
	return &importer.Network{Places: t.places, Drive: t.drive}, nil
}

// rankAsTravel tells travel times from the stops in the same workbook, which name the same
// places and may have windows under From and To.
func rankAsTravel(t *table) int {
	if found, _ := legHeadings.find(t.header.cells); found.has(fieldFrom, fieldTo, fieldDrive) {
		if stops, _ := matchHeader(t.header.cells, nil, nil); !stops.has(fieldStop) {
			return maxColumns + 1
		}
	}
	_, down := findSide(t)
	return 1 + len(down)
}

func (s *stopSheet) hasPlace(name string) bool {
	_, known := s.places[keyOf(name)]
	return known
}

func (s *stopSheet) placesByLine() []plans.Place {
	return slices.SortedFunc(maps.Keys(s.lines), func(a, b plans.Place) int { return s.lines[a] - s.lines[b] })
}

func (t *travelSheet) readList() error {
	found, twice := legHeadings.find(t.header.cells)
	if twice != "" {
		return t.fault(t.header.line, "two columns are named %.60q", twice)
	}
	if !found.has(fieldDrive) {
		return t.fault(t.header.line, "a list of legs needs a column of drive times, named time or minutes")
	}
	t.applyLayout(t.header.cell(found[fieldDrive].index), found[fieldDrive].index)
	for _, r := range t.rows {
		t.learnDecimal(found.text(r, fieldDrive))
	}
	unit := t.stops.unit(found[fieldDrive].unit)
	for _, r := range t.rows {
		from, to := found.text(r, fieldFrom), found.text(r, fieldTo)
		if from == "" || to == "" {
			return t.fault(r.line, "a leg needs both from and to")
		}
		if err := t.set(t.index(from), t.index(to), found.text(r, fieldDrive), unit); err != nil {
			return t.fault(r.line, "%w", err)
		}
	}
	return nil
}

func (t *travelSheet) readMatrix() error {
	side, down := findSide(t.table)
	// Totals and remarks stand along one edge only.
	var ignored []string
	isPlace := func(name string) bool {
		if t.stops.hasPlace(name) || down[keyOf(name)] {
			return true
		}
		ignored = append(ignored, fmt.Sprintf("%.40q", name))
		return false
	}
	var columns, targets []int
	for i, name := range t.header.cells {
		if i == side || name == "" || !isPlace(name) {
			continue
		}
		if slices.Contains(targets, t.index(name)) {
			return t.fault(t.header.line, "two columns are named %.60q", name)
		}
		columns = append(columns, i)
		targets = append(targets, t.index(name))
	}
	t.rows = slices.DeleteFunc(t.rows, func(r row) bool { return !isPlace(r.cell(side)) })
	for _, r := range t.rows {
		for _, i := range columns {
			t.learnDecimal(r.cell(i))
		}
	}
	unit, err := t.matrixUnit(t.header.cell(side))
	if err != nil {
		return err
	}
	t.applyLayout(t.header.cell(side), columns...)
	for _, r := range t.rows {
		from := t.index(r.cell(side))
		for k, i := range columns {
			if err := t.set(from, targets[k], r.cell(i), unit); err != nil {
				return t.fault(r.line, "%w", err)
			}
		}
	}
	if ignored != nil {
		t.stops.Note("in %s these are not both a row and a column, and are left out: %s", t.file, importer.Some(ignored))
	}
	return nil
}

// findSide returns the column that repeats most of the names along the top, and the names that it repeats.
func findSide(t *table) (side int, names map[placeKey]bool) {
	top := map[placeKey]bool{}
	for _, name := range t.header.cells {
		top[keyOf(name)] = name != ""
	}
	for i := range t.header.cells {
		repeated := map[placeKey]bool{}
		for _, r := range t.rows {
			if key := keyOf(r.cell(i)); top[key] {
				repeated[key] = true
			}
		}
		if len(repeated) > len(names) {
			side, names = i, repeated
		}
		if 2*len(names) >= len(t.rows) {
			break
		}
	}
	return side, names
}

// index numbers a place, under the spelling of the sheet of stops if it is there.
func (t *travelSheet) index(name string) int {
	index, known := t.indexes[keyOf(name)]
	if !known {
		place, ofStop := t.stops.places[keyOf(name)]
		if !ofStop {
			place = plans.Place(name)
		}
		index = len(t.places)
		t.indexes[keyOf(name)] = index
		t.places = append(t.places, place)
	}
	return index
}

func (t *travelSheet) set(from, to int, text string, unit plans.Time) error {
	// A dash says that there is no way, where an empty cell only says nothing.
	noWay := isBlank(text) || strings.EqualFold(text, "x")
	if text == "" || noWay && from == to {
		return nil
	}
	drive, err := plans.Forever, error(nil)
	if !noWay {
		drive, err = t.duration(text, unit)
	}
	if err != nil {
		return fmt.Errorf("from %.40q to %.40q: %w", t.places[from], t.places[to], err)
	}
	leg := [2]int32{int32(from), int32(to)}
	if before, twice := t.drives[leg]; twice && before != drive {
		return fmt.Errorf("the drive from %.40q to %.40q was given as %v before", t.places[from], t.places[to], before)
	}
	t.drives[leg] = drive
	if len(t.drives) > plans.MaxTravelTimes {
		return fmt.Errorf("the sheet has more than the limit of %d travel times", plans.MaxTravelTimes)
	}
	return nil
}

// mirror fills in each drive that is given one way only.
func (t *travelSheet) mirror() {
	given := len(t.drives)
	// The loop may meet the drives that it adds, but their other ways are known.
	for leg, drive := range t.drives {
		if _, known := t.drives[[2]int32{leg[1], leg[0]}]; !known {
			t.drives[[2]int32{leg[1], leg[0]}] = drive
		}
	}
	if mirrored := len(t.drives) - given; mirrored > 0 {
		t.stops.Note("drives that %s gives one way only (%d) are taken to be as long the other way", t.file, mirrored)
	}
}

func (t *travelSheet) drive(from, to int) plans.Time {
	if drive, given := t.drives[[2]int32{int32(from), int32(to)}]; given || from == to {
		return drive
	}
	return plans.Forever
}
