package sheets

import (
	"fmt"
	"slices"
	"strings"
)

// rowType says what a row stands for.
type rowType string

const (
	typeStop  rowType = "stop"
	typeBreak rowType = "break"
	typeDepot rowType = "depot"
	typeStart rowType = "start"
	typeEnd   rowType = "end"
)

// typeWords lists the words of which each type's name may be made, in the order in which they are tried.
var typeWords = []struct {
	kind rowType
	wording
}{
	{typeBreak, worded("", "break lunch rest pause meal", "driver coffee tea time period stop min minute 15 30 45 60")},
	{typeStart, worded("", "start departure depart origin", "route shift day depot warehouse hub base location point from at")},
	{typeEnd, worded("", "end finish return", "route shift day depot warehouse hub base location point to at")},
	{typeDepot, worded("", "depot warehouse hub base hq headquarters yard garage dc", "home main central")},
	{typeStop, worded("", "stop delivery deliver pickup pick collection collect drop dropoff service job visit customer order task", "up off and call")},
}

// typeNamed reads the text of a type. What is not known is a stop.
func typeNamed(text string) (kind rowType, known bool) {
	words := wordsOf(text)
	// "Return" alone may as well be a parcel that goes back as the end of a route.
	if slices.Equal(words, []string{"return"}) {
		return typeStop, false
	}
	for _, t := range typeWords {
		if t.fits(words) {
			return t.kind, true
		}
	}
	return typeStop, text == ""
}

func (s *stopSheet) rowType(r row) rowType {
	typed, name := s.value(r, fieldType), s.value(r, fieldStop)
	kind, _ := typeNamed(typed)
	switch {
	case s.retyped[r.line] != "":
		return s.retyped[r.line]
	case kind == typeBreak && !anyOf(wordsOf(typed), []string{"break", "rest", "pause"}) && s.hasLocation(r) && name != "":
		// A caterer delivers a "Lunch" to a customer, so the name decides.
	case typed != "":
		return kind
	case strings.EqualFold(name, string(typeDepot)):
		return typeDepot
	case s.options.Travel != nil || s.hasLocation(r):
		return typeStop // It may be a customer, whatever its name.
	}
	if named, _ := typeNamed(name); named == typeBreak {
		return typeBreak
	}
	return typeStop
}

func (s *stopSheet) hasLocation(r row) bool {
	return s.value(r, fieldLatitude)+s.value(r, fieldPoint)+s.value(r, fieldPlace)+s.value(r, fieldAddress) != ""
}

// classifyWarehouses gives a type to the rows that have a synonym of "depot", such as "warehouse". Amid a truck's
// stops, or in a sheet that also says depot, they are ordinary stops. A second one after the stops is the end of
// the route.
func (s *stopSheet) classifyWarehouses() {
	byTruck := map[placeKey][]row{}
	saysDepot := false
	for _, r := range s.rows {
		truck := keyOf(s.value(r, fieldTruck))
		byTruck[truck] = append(byTruck[truck], r)
		saysDepot = saysDepot || s.rowType(r) == typeDepot && !s.isWarehouse(r) || strings.EqualFold(s.value(r, fieldType), string(typeStart))
	}
	visited := false
	for truck, rows := range byTruck {
		for i, r := range rows {
			switch {
			case !s.isWarehouse(r) || truck == "" && s.columns.has(fieldTruck):
			case saysDepot || i > 0 && i < len(rows)-1 && !s.columns.has(fieldOrder):
				s.retyped[r.line], visited = typeStop, true
			case i > 0 && s.isWarehouse(rows[0]):
				s.retyped[r.line] = typeEnd
			}
		}
	}
	if visited {
		s.Note("a warehouse amid a truck's stops, or beside a row of type depot or start, is an ordinary stop")
	}
}

func (s *stopSheet) isWarehouse(r row) bool {
	typed := s.value(r, fieldType)
	kind, _ := typeNamed(typed)
	return kind == typeDepot && !strings.EqualFold(typed, string(typeDepot))
}

func (s *stopSheet) noteUnknownTypes() {
	var unknown []string
	seen := map[placeKey]bool{}
	for _, r := range s.rows {
		typed := s.value(r, fieldType)
		if _, known := typeNamed(typed); !known && !seen[keyOf(typed)] {
			seen[keyOf(typed)] = true
			unknown = append(unknown, fmt.Sprintf("%.40q", typed))
		}
	}
	if unknown != nil {
		s.Note("these types are not known, so their rows are ordinary stops: %s; the others are depot, start, end and break", strings.Join(unknown, ", "))
	}
}
