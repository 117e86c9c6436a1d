package sheets

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dispatcher/dispatcher/plans"
)

// name returns what a row is called: by its own column, or else by where or what it is.
func (s *stopSheet) name(r row) string {
	name := cmp.Or(s.columns.text(r, fieldStop), s.value(r, fieldPlace), s.value(r, fieldAddress))
	if name == "" && s.rowType(r) != typeStop {
		return s.value(r, fieldType)
	}
	return name
}

// countNames counts how often each name is in the sheet, so that no generated name collides with one.
func (s *stopSheet) countNames() {
	s.nameCounts = map[string]int{}
	for _, r := range s.rows {
		if s.rowType(r) == typeStop {
			s.nameCounts[s.name(r)]++
		}
	}
}

// distinctName makes a stop's name unique, since its events are named after it.
func (s *stopSheet) distinctName(stop plans.Stop, truck plans.Agent) plans.StopName {
	typed := string(stop.Name)
	base := typed
	// Every driver has a "Lunch", and may have a stop 1.
	if stop.IsBreak() || s.nameCounts[typed] > 1 && isNumber(typed) {
		base = string(truck) + "-" + typed
	}
	name := base
	for s.stopLines[plans.StopName(name)] > 0 || name != typed && s.nameCounts[name] > 0 {
		s.repeats[base]++
		name = fmt.Sprintf("%s (%d)", base, s.repeats[base]+1)
	}
	if name != typed && !stop.IsBreak() {
		s.renamed = append(s.renamed, name)
	}
	return plans.StopName(name)
}

// site is one of the places that share a name.
type site struct {
	place   plans.Place
	address placeKey
}

// place reads a row's place, with its coordinates if it has any. Rows of one
// name are at one place, unless their coordinates or addresses differ.
func (s *stopSheet) place(r row) (plans.Place, error) {
	name := cmp.Or(s.value(r, fieldPlace), s.name(r))
	if name == "" {
		return "", errors.New("the row names no stop")
	}
	point, located, err := s.point(r)
	if err != nil {
		return "", err
	}
	declared := s.value(r, fieldPlace) != "" && s.columns[fieldPlace].index != s.columns[fieldStop].index
	here := site{place: plans.Place(name)}
	if !declared && s.rowType(r) == typeStop {
		here.address = keyOf(s.value(r, fieldAddress))
	}
	for _, other := range s.sites[keyOf(name)] {
		before, known := s.points[other.place]
		switch {
		case located && known && before != point && declared:
			return "", fmt.Errorf("%q has other coordinates on an earlier line", other.place)
		case located && known && before != point:
		case (!located || !known) && here.address != "" && other.address != "" && here.address != other.address:
		default:
			if located {
				s.points[other.place] = point
			}
			return other.place, nil
		}
	}
	for n := max(2, len(s.sites[keyOf(name)])+1); s.places[keyOf(string(here.place))] != ""; n++ {
		here.place = plans.Place(fmt.Sprintf("%s (%d)", name, n))
	}
	s.sites[keyOf(name)] = append(s.sites[keyOf(name)], here)
	s.places[keyOf(string(here.place))], s.lines[here.place] = here.place, r.line
	if located {
		s.points[here.place] = point
	}
	return here.place, nil
}
