// Package nearmiss finds the name that somebody probably meant to type.
package nearmiss

import (
	"fmt"
	"iter"
	"strings"
)

// longest is the length of a word, in bytes, beyond which no hint is looked for.
const longest = 256

// Hint returns `; did you mean "name"?` for the nearest of the names, or
// nothing if none is near.
func Hint[Name ~string](word Name, names iter.Seq[Name]) string {
	if len(word) > longest {
		return ""
	}
	typed := []rune(strings.ToLower(string(word)))
	hint, limit := "", min(3, max(1, len(typed)/3))
	for name := range names {
		candidate := []rune(strings.ToLower(string(name)))
		if d := distance(typed, candidate, limit); d <= limit && (d == 0 || d < max(len(typed), len(candidate))) {
			hint = fmt.Sprintf("; did you mean %q?", string(name))
			limit = d - 1
		}
	}
	return hint
}

// distance counts the letters added, dropped, changed or swapped between a and
// b. It gives up with some larger number once the count passes limit.
func distance(a, b []rune, limit int) int {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case len(a) == 0 || len(b) == 0:
		return len(a) + len(b)
	case limit <= 0 || max(len(a)-len(b), len(b)-len(a)) > limit:
		return limit + 1
	}
	rest := min(distance(a[1:], b, limit-1), distance(a, b[1:], limit-1), distance(a[1:], b[1:], limit-1))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		rest = min(rest, distance(a[2:], b[2:], limit-1))
	}
	return rest + 1
}
