package sheets

import (
	"regexp"

	"github.com/dispatcher/dispatcher/plans"
)

var (
	unitInTitle    = regexp.MustCompile(`(?i)(?:[(\[]|\bin )(s|secs?|seconds|mins?|minutes|h|hrs|hours)(?:[)\]]|\W*$)`)
	unitOfDistance = regexp.MustCompile(`(?i)\b(km|kilomet(?:re|er)s|miles|met(?:re|er)s)(?:$|[^/\w])`)
	minutesLayout  = regexp.MustCompile(`(?i)(?:^|[^:\w])m{1,2}:ss\b`)
	minutesSeconds = regexp.MustCompile(`^(\d+):([0-5]\d)$`)
)

// matrixUnit finds the unit of the bare numbers in a matrix: from its top left cell, or else from its title.
func (t *travelSheet) matrixUnit(corner string) (plans.Time, error) {
	if _, unit := readHeading(corner); unit != 0 {
		return unit, nil
	}
	for _, line := range t.title {
		if found := unitInTitle.FindStringSubmatch(line); found != nil {
			return plans.ParseUnit(found[1])
		}
	}
	for _, line := range append([]string{corner}, t.title...) {
		if found := unitOfDistance.FindStringSubmatch(line); found != nil {
			return 0, t.fault(t.header.line, "the matrix seems to hold distances (%s), but drive times are needed; if it holds times, write their unit in its corner, such as Minutes", found[1])
		}
	}
	return t.stops.unit(0), nil
}

// applyLayout respells 10:00 in some columns as ten minutes, if their heading says mm:ss.
func (t *table) applyLayout(heading string, columns ...int) {
	if !minutesLayout.MatchString(heading) {
		return
	}
	for _, r := range t.rows {
		for _, i := range columns {
			if cell := r.cell(i); cell != "" {
				r.cells[i] = minutesSeconds.ReplaceAllString(cell, "${1}m${2}s")
			}
		}
	}
}
