package search

import "github.com/dispatcher/dispatcher/plans"

// lanes is what the length of a row is a multiple of.
const lanes = 4

// lengthenPortably raises each distance in row to that in beyond plus through.
func lengthenPortably(row, beyond []plans.Time, through plans.Time) {
	for i, d := range beyond[:len(row)] {
		row[i] = max(row[i], d+through)
	}
}
