package plans_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

func TestBoundsInWords(t *testing.T) {
	for want, b := range map[string]plans.Bound{
		"b by 1h":                            {"start", "b", -forever, hour},
		"b between 1m and 1h":                {"start", "b", minute, hour},
		"b at 1h":                            {"start", "b", hour, hour},
		"b not before a":                     {"a", "b", 0, forever},
		"b together with a":                  {"a", "b", 0, 0},
		"b exactly 1h after a":               {"a", "b", hour, hour},
		"b at most 1h after a":               {"a", "b", -forever, hour},
		"b at most 1h before a":              {"a", "b", -hour, forever},
		"b 1m to 1h after a":                 {"a", "b", minute, hour},
		"a at least 1m after b":              {"a", "b", -forever, -minute},
		"b from 1m before to 1h after a":     {"a", "b", -minute, hour},
		"b at any distance from a":           {"a", "b", -forever, forever},
		"start at least 1h after impossible": {"impossible", "start", hour, forever},
	} {
		wantSame(t, b.String(), want)
	}
}
