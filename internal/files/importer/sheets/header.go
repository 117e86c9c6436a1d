package sheets

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// matchHeader gives the columns of a sheet of stops their meanings: by the user's choices, then by the documented
// headings, then by their words. If rows are given, a match by words must also fit the column's cells.
func matchHeader(header []string, choices []choice, rows []row) (found columns, twice string) {
	free := slices.Clone(header)
	given := columns{}
	for i, heading := range header {
		if f := chosen(choices, heading); f != "" {
			given[f] = column{index: i, unit: unitOf(heading)}
			free[i] = ""
		}
	}
	delete(given, fieldData)
	delete(given, fieldIgnored)
	found, twice = stopHeadings.find(withoutWindowEnds(free))
	maps.Copy(found, given)
	families := make([]int, len(free))
	for i, heading := range free {
		families[i] = wordingOf(heading)
	}
	for family, w := range stopWordings {
		for i := range free {
			if families[i] == family && found.meaningOf(i) == "" && found.lacks(w.field) && cellsFit(w.field, rows, i) {
				found[w.field] = column{index: i, unit: unitOf(free[i]), byWords: true}
			}
		}
	}
	return found, twice
}

// withoutWindowEnds blanks headings such as "Window (from)". Without the brackets they would match a whole window,
// so they are left to the match by words.
func withoutWindowEnds(header []string) []string {
	header = slices.Clone(header)
	for i, heading := range header {
		key, _ := readHeading(heading)
		if !slices.Contains(stopHeadings[fieldWindow], key) {
			continue
		}
		if family := wordingOf(heading); family >= 0 && stopWordings[family].field != fieldWindow {
			header[i] = ""
		}
	}
	return header
}

// unitOf returns the unit that a heading names, even in one word such as "durationSeconds".
func unitOf(heading string) plans.Time {
	_, unit := readHeading(wordStart.ReplaceAllString(heading, "$1$3 $2$4"))
	return unit
}

// lacks reports whether no column gives a field yet, directly or in another form.
func (c columns) lacks(f field) bool {
	switch f {
	case fieldWindow:
		return !c.has(f) && !c.has(fieldOpens) && !c.has(fieldCloses)
	case fieldOpens, fieldCloses:
		return !c.has(f) && !c.has(fieldWindow)
	case fieldPoint:
		return !c.has(f) && !c.has(fieldLatitude)
	}
	return !c.has(f)
}

func (c columns) meaningOf(index int) field {
	for _, f := range meanings {
		if c.has(f) && c[f].index == index {
			return f
		}
	}
	return ""
}

// cellsFit reports whether a column's cells could hold a field. That tells "Deliver To", with names, from "Deliver
// By", with times.
func cellsFit(f field, rows []row, index int) bool {
	var fits func(cell string) bool
	switch f {
	case fieldOpens, fieldCloses, fieldOpens2, fieldCloses2, fieldWindow:
		fits = func(cell string) bool { return looksLikeTime(cell) || anyTime.MatchString(cell) || isNumber(cell) }
	case fieldOrder:
		fits = isNumber
	case fieldService, fieldSetup, fieldPoint, fieldCapacity:
		fits = func(cell string) bool { return strings.ContainsAny(cell, "0123456789") }
	default:
		return true
	}
	fitting, filled := count(rows, index, fits)
	return fitting > 0 || filled == 0
}

// count returns how many cells of a column pass a test, and how many are filled.
func count(rows []row, index int, test func(cell string) bool) (passing, filled int) {
	for _, r := range rows {
		if cell := r.cell(index); !isBlank(cell) {
			filled++
			if test(cell) {
				passing++
			}
		}
	}
	return passing, filled
}

func isNumber(text string) bool {
	point, comma := readings(text)
	return point || comma
}

// namingColumn returns the column that names the stops.
func (c columns) namingColumn() (column, bool) {
	for _, f := range []field{fieldStop, fieldPlace, fieldAddress, fieldOrder} {
		if c.has(f) && (f != fieldOrder || c[f].byWords) {
			return c[f], true
		}
	}
	return column{}, false
}

func (s *stopSheet) assignColumns() error {
	for _, c := range s.choices {
		if !slices.ContainsFunc(s.header.cells, c.names) {
			return s.fault(s.header.line, "--column names %.60q, but the headings are %.400s", c.heading, strings.Join(s.header.cells, ", "))
		}
	}
	var twice string
	s.columns, twice = matchHeader(s.header.cells, s.choices, s.rows)
	if twice != "" {
		return s.fault(s.header.line, "two columns are named %.60q", twice)
	}
	// With a place column, stops are named by their places rather than by a column of numbers that was matched by
	// words.
	if stop := s.columns[fieldStop]; stop.byWords && s.columns.has(fieldPlace) && wordingOf(s.header.cell(stop.index)) > lastNameWording {
		delete(s.columns, fieldStop)
	}
	naming, named := s.columns.namingColumn()
	if !named {
		return s.fault(s.header.line, `no column names the stops; say which does, as in --column "HEADING=stop"`)
	}
	s.columns[fieldStop] = naming
	s.dropTotals()
	s.classifyWarehouses()
	s.preferNamesToNumbers()
	s.describeColumns()
	return nil
}

// preferNamesToNumbers names the stops by another column if their numbers restart with each route.
func (s *stopSheet) preferNamesToNumbers() {
	numbers := s.columns[fieldStop].index
	seen, repeats := map[string]bool{}, false
	for _, r := range s.rows {
		if s.rowType(r) != typeStop {
			continue
		}
		if !isNumber(r.cell(numbers)) {
			return
		}
		repeats = repeats || seen[r.cell(numbers)]
		seen[r.cell(numbers)] = true
	}
	if !repeats || s.columns.has(fieldPickedUpAt) || chosen(s.choices, s.header.cell(numbers)) != "" {
		return
	}
	others := slices.Clone(s.header.cells)
	others[numbers] = ""
	found, _ := matchHeader(others, s.choices, s.rows)
	if naming, named := found.namingColumn(); named {
		s.columns[fieldStop] = naming
	}
}

// alsoData are the fields that also go to the driver as data if their column was matched by words.
var alsoData = []field{fieldType, fieldDate, fieldOrder, fieldPoint}

// describeColumns says how each column is read, and finds those that go out as data.
func (s *stopSheet) describeColumns() {
	var named []string
	for i, heading := range s.header.cells {
		if heading == "" {
			continue
		}
		given := chosen(s.choices, heading)
		f := cmp.Or(s.columns.meaningOf(i), given, fieldData)
		if f != fieldIgnored && f != fieldData && s.columns[f].index != i {
			f = fieldData
		}
		s.Columns = append(s.Columns, importer.Column{Heading: heading, ReadAs: f.inPlainWords()})
		isAddress := s.columns.has(fieldAddress) && s.columns[fieldAddress].index == i
		namesAPlace := f == fieldStop && s.columns[f].byWords && s.columns.has(fieldPlace) && s.columns[fieldPlace].index != i
		if f == fieldData || isAddress || namesAPlace || s.columns[f].byWords && slices.Contains(alsoData, f) {
			s.extras = append(s.extras, i)
		}
		if f != fieldData || given != "" {
			continue
		}
		named = append(named, fmt.Sprintf("%.40q", heading))
		if hint := stopHeadings.hint(heading); hint != "" {
			s.Note("the column %.40q is unknown%s", heading, hint)
		}
	}
	if named != nil {
		s.Note("these columns only go to the trucks as data: %s", importer.Some(named))
	}
}

var plainWords = map[field]string{
	fieldStop: "the stop's name", fieldTruck: "the truck", fieldType: "the type of stop", fieldPlace: "the place", fieldAddress: "the address",
	fieldOrder: "the order of the stops", fieldService: "the service time", fieldSetup: "the set-up time", fieldDate: "the date",
	fieldWindow: "the time window", fieldOpens: "when the window opens", fieldCloses: "when the window closes",
	fieldOpens2: "when a second window opens", fieldCloses2: "when a second window closes",
	fieldPickup: "the amount picked up", fieldDelivery: "the amount delivered", fieldPickedUpAt: "the stop that loads the delivery",
	fieldCapacity: "the truck's capacity", fieldPoint: "latitude and longitude", fieldData: "data for the driver", fieldIgnored: "left out",
}

func (f field) inPlainWords() string { return cmp.Or(plainWords[f], "the "+string(f)) }
