package sheets

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// stopSheet is the sheet of stops.
type stopSheet struct {
	*conversion
	*table
	columns columns
	// retyped holds, by line, the types that rows have from their position rather than their text.
	retyped map[int]rowType
	// extras are the columns that go out as data.
	extras []int
	// midnight is what the sheet's times count from; zero if it has no clock times.
	midnight time.Time
	// places keeps the first spelling of each place, by its key.
	places map[placeKey]plans.Place
	// lines holds the first line of each place, and stopLines that of each stop.
	lines     map[plans.Place]int
	stopLines map[plans.StopName]int
	points    map[plans.Place]plans.Point
	// doubtful holds the durations that may have been misread.
	doubtful []string
	// sites holds the places that go by each name.
	sites map[placeKey][]site
	// nameCounts counts the stops of each name, and repeats the numbers given out for it.
	nameCounts, repeats map[string]int
	// renamed holds the names that were made up for stops.
	renamed []string
}

func (c *conversion) readStops(file importer.File) (*stopSheet, error) {
	score := func(cells []string) int {
		found, _ := matchHeader(cells, c.choices, nil)
		if _, named := found.namingColumn(); named {
			return len(found)
		}
		return 0
	}
	const header = `a column such as stop, customer or address, or one that is given with --column "HEADING=stop"`
	t, err := c.readTable(file, wantedTable{score: score, header: header, worksheet: c.options.Sheet})
	if err != nil {
		return nil, err
	}
	s := &stopSheet{
		conversion: c, table: t, retyped: map[int]rowType{}, sites: map[placeKey][]site{}, repeats: map[string]int{},
		places: map[placeKey]plans.Place{}, lines: map[plans.Place]int{}, stopLines: map[plans.StopName]int{}, points: map[plans.Place]plans.Point{},
	}
	if len(t.rows) > plans.MaxEvents/4 {
		return nil, t.fault(0, "%d stops are more than the limit of %d", len(t.rows), plans.MaxEvents/4)
	}
	if err := s.assignColumns(); err != nil {
		return nil, err
	}
	s.countNames()
	for _, f := range []field{fieldService, fieldSetup} {
		if s.columns.has(f) {
			t.applyLayout(t.header.cell(s.columns[f].index), s.columns[f].index)
		}
	}
	for _, r := range t.rows {
		for _, f := range []field{fieldService, fieldSetup, fieldPickup, fieldDelivery, fieldCapacity, fieldOpens, fieldCloses} {
			t.learnDecimal(s.value(r, f))
		}
	}
	return s, s.findDay()
}

// value returns a cell, or nothing for the ways in which people write "none".
func (s *stopSheet) value(r row, f field) string {
	if text := s.columns.text(r, f); !isBlank(text) {
		return text
	}
	return ""
}

func isBlank(text string) bool {
	return len(text) <= 4 && slices.Contains([]string{"", "-", "--", "–", "—", "n/a", "na", "null", "nan", "none"}, strings.ToLower(text))
}

func (s *stopSheet) stop(r row, anchor plans.Time, driver string) (plans.Stop, error) {
	stop := plans.Stop{Name: plans.StopName(s.name(r)), PickedUpAt: plans.StopName(s.value(r, fieldPickedUpAt))}
	if stop.Name == "" {
		return stop, errors.New("the row names no stop")
	}
	var errs [7]error
	if s.rowType(r) != typeBreak {
		stop.Place, errs[0] = s.place(r)
	}
	stop.Service, errs[1] = s.durationIn(r, fieldService)
	stop.Setup, errs[2] = s.durationIn(r, fieldSetup)
	stop.Windows, errs[3] = s.windows(r, anchor)
	stop.Pickup, errs[4] = s.load(r, fieldPickup)
	stop.Delivery, errs[5] = s.load(r, fieldDelivery)
	if s.loadIsPickedUp(r) {
		stop.Pickup, stop.Delivery = stop.Delivery, nil
	}
	stop.Priority, errs[6] = s.priority(r)
	stop.Data = s.data(r, &stop, driver)
	return stop, cmp.Or(errs[:]...)
}

// loadIsPickedUp reports whether the sheet has one column for both pickups and deliveries, and the row's type says
// that this is a pickup.
func (s *stopSheet) loadIsPickedUp(r row) bool {
	heading, _ := readHeading(s.header.cell(s.columns[fieldDelivery].index))
	kind, _ := readHeading(s.value(r, fieldType))
	return !s.columns.has(fieldPickup) && (heading == "load" || heading == "demand") && slices.Contains(stopHeadings[fieldPickup], kind)
}

// inColumn names the column of an error.
func (s *stopSheet) inColumn(f field, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("column %.40q: %w", s.header.cell(s.columns[f].index), err)
}

func (s *stopSheet) durationIn(r row, f field) (plans.Time, error) {
	text, unit := s.value(r, f), s.unit(s.columns[f].unit)
	if text == "" {
		return 0, nil
	}
	t, err := s.duration(text, unit)
	// Two likely misreadings: 10:00 meant as minutes and seconds, and a time that lost its format and became a
	// fraction of a day.
	tooLong := t >= 5*plans.Hour && strings.Count(text, ":") == 1
	tooShort := t > 0 && t < 5*plans.Second && unit >= plans.Minute && strings.ContainsAny(text, ".,")
	if tooLong || tooShort {
		s.doubtful = append(s.doubtful, fmt.Sprintf("%s is %v", text, t))
	}
	return t, s.inColumn(f, err)
}

func (s *stopSheet) load(r row, f field) (plans.Load, error) {
	if s.value(r, f) == "" {
		return nil, nil
	}
	amount, err := s.scaled(s.value(r, f))
	if amount < 0 {
		err = errors.New("a load cannot be negative; what the truck takes on goes in a column named pickup")
	}
	return plans.Load{amount}, s.inColumn(f, err)
}

func (s *stopSheet) whole(r row, f field) (int, error) {
	if s.value(r, f) == "" {
		return 0, nil
	}
	number, err := s.scaled(s.value(r, f))
	if number%loadScale != 0 {
		err = fmt.Errorf("%q is not a whole number", s.value(r, f))
	}
	return int(number / loadScale), s.inColumn(f, err)
}

// data holds the row's coordinates, extra cells and amounts, as text under their headings.
func (s *stopSheet) data(r row, stop *plans.Stop, driver string) json.RawMessage {
	var b document.Builder
	b.Open(document.Map)
	keys := map[string]bool{}
	add := func(key string, kind document.Kind, value string) {
		if value != "" && !keys[key] {
			keys[key] = true
			b.Scalar(document.String, key)
			b.Scalar(kind, value)
		}
	}
	if p, known := s.points[stop.Place]; known {
		add("latitude", document.Number, fmt.Sprint(p.Latitude))
		add("longitude", document.Number, fmt.Sprint(p.Longitude))
	}
	// The driver needs the amounts too, and the plan may have them in a unit of its own.
	addAmount := func(key string, load plans.Load) {
		if len(load) > 0 && load[0] > 0 {
			add(key, document.Number, strconv.FormatFloat(float64(load[0])/loadScale, 'f', -1, 64))
		}
	}
	addAmount("deliver", stop.Delivery)
	addAmount("collect", stop.Pickup)
	for _, i := range s.extras {
		key := strings.Join(strings.FieldsFunc(strings.ToLower(s.header.cells[i]), func(r rune) bool { return r == ' ' || r == '_' }), "_")
		if chosen(s.choices, s.header.cells[i]) == fieldAddress || s.columns.meaningOf(i) == fieldAddress && slices.Contains(wordsOf(key), "addr") {
			key = string(fieldAddress)
		}
		add(key, document.String, r.cell(i))
	}
	add("driver", document.String, driver)
	b.Close()
	if len(keys) == 0 {
		return nil
	}
	return b.Root().Raw()
}

// priority reads a whole number or a word. "normal" is 0, like an empty cell.
func (s *stopSheet) priority(r row) (int, error) {
	switch strings.TrimSuffix(strings.Join(wordsOf(s.value(r, fieldPriority)), " "), " priority") {
	case "urgent", "critical", "highest", "very high", "top", "asap", "emergency":
		return 2, nil
	case "high", "h", "important", "rush", "express", "vip", "yes", "priority":
		return 1, nil
	case "normal", "medium", "med", "m", "standard", "regular", "default", "no":
		return 0, nil
	case "low", "l", "economy":
		return -1, nil
	case "lowest", "very low":
		return -2, nil
	}
	if text := s.value(r, fieldPriority); text != "" && !isNumber(text) {
		return 0, s.inColumn(fieldPriority, fmt.Errorf("%.40q is not a priority; write a whole number, or low, normal, high or urgent", text))
	}
	return s.whole(r, fieldPriority)
}
