package sheets

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/importer"
)

var (
	totalAlone  = regexp.MustCompile(`(?i)^((grand|sub|route|day|daily)[ -]?)?(totals?|sum|summe|gesamt|итого)( ?:.*| \(?\d+ \pL+\)?| (stops|orders|deliveries))?$`)
	totalOfSome = regexp.MustCompile(`(?i)^(sub-?)?totals? .+|.+ (sub-?)?totals?:?$`)
)

// dropTotals leaves out the rows that add up others. A customer may be called Total too, but has a location.
func (s *stopSheet) dropTotals() {
	if len(s.rows) == 0 {
		return
	}
	lastLine := s.rows[len(s.rows)-1].line
	var lines []string
	s.rows = slices.DeleteFunc(s.rows, func(r row) bool {
		if !s.isTotal(r, r.line == lastLine) {
			return false
		}
		lines = append(lines, fmt.Sprint(r.line))
		return true
	})
	if lines != nil {
		s.Note("rows of totals are left out: line %s", importer.Some(lines))
	}
}

func (s *stopSheet) isTotal(r row, last bool) bool {
	saysTotal := func(cell string) bool { return totalAlone.MatchString(cell) || totalOfSome.MatchString(cell) }
	at := slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })
	if !saysTotal(r.cell(at)) {
		at = s.columns[fieldStop].index
		if !saysTotal(r.cell(at)) {
			return false
		}
	}
	// A row of totals that names no stop may have added up the coordinates too, so those prove nothing.
	if s.value(r, fieldStop)+s.value(r, fieldPlace)+s.value(r, fieldAddress)+s.value(r, fieldType) == "" {
		return true
	}
	for _, f := range []field{fieldLatitude, fieldPoint, fieldPlace, fieldAddress, fieldWindow, fieldOpens, fieldCloses, fieldType} {
		if s.value(r, f) != "" && s.columns[f].index != at {
			return false
		}
	}
	name := s.value(r, fieldStop)
	if s.options.Travel == nil || name == "" {
		return true
	}
	// With a travel sheet a stop needs nothing but its name, so only the last row is taken for a total.
	return totalAlone.MatchString(r.cell(at)) && last
}
