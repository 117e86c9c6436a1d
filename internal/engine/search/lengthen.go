package search

import "github.com/dispatcher/dispatcher/plans"

// lanes is how many distances a vector instruction handles. The width of a row is a multiple of it.
const lanes = 4

// lengthenPortably raises each distance in row to at least that in beyond plus through.
func lengthenPortably(row, beyond []plans.Time, through plans.Time) {
	for i, d := range beyond[:len(row)] {
		row[i] = max(row[i], d+through)
	}
}
