package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// handoverWords says who takes what from whom, why, and what that saves.
func handoverWords(moves []record.Move, gain *record.Gain, why func(from plans.Agent) string) string {
	var sentences, reasons []string
	for len(moves) > 0 {
		from, to := moves[0].From, moves[0].To
		var stops []plans.StopName
		var others []record.Move
		for _, move := range moves {
			if move.From == from && move.To == to {
				stops = append(stops, move.Stop)
			} else {
				others = append(others, move)
			}
		}
		moves = others
		sentence := fmt.Sprintf("%s takes %s", to, explain.List(stops, explain.Name, "and"))
		reason := "No truck had it."
		if from != "" {
			sentence += " from " + string(from)
			reason = why(from)
		}
		sentences = append(sentences, sentence+".")
		if !slices.Contains(reasons, reason) {
			reasons = append(reasons, reason)
		}
	}
	sentences = append(sentences, reasons...)
	if gain != nil && (gain.Misses > 0 || gain.Late > 0) {
		sentences = append(sentences, gainWords(*gain))
	}
	return strings.Join(sentences, " ")
}

// whyAmended says why an amendment takes stops from a truck.
func (r *Revision) whyAmended(from plans.Agent) string {
	if slices.ContainsFunc(r.Form.Plan().Tours, func(t plans.Tour) bool { return t.Truck == from && t.Removed }) {
		return fmt.Sprintf("%s is taken out of the run.", from)
	}
	return "That comes of an amendment."
}

// whyRelieved says what a truck would have missed had it kept its stops.
func whyRelieved(t *fleet.Truck, now plans.Time) string {
	for _, breach := range t.ExpectedMisses(now) {
		if breach.Key.Rule == plans.RuleWindow {
			return fmt.Sprintf("%s would reach %s about %s late.", t.Tour.Truck, t.Tour.Stops[breach.Stop].Name, explain.About(breach.By))
		}
		if breach.Key.Rule == plans.RuleShiftEnd {
			return fmt.Sprintf("%s would be back about %s after the end of its shift.", t.Tour.Truck, explain.About(breach.By))
		}
	}
	return "That leaves more time to spare at the day's pace."
}

func gainWords(gain record.Gain) string {
	text := fmt.Sprintf("It is expected to save %.1f missed windows and %s of lateness", max(0, gain.Misses), explain.About(max(0, gain.Late)))
	switch {
	case gain.Driving <= -plans.Second:
		return fmt.Sprintf("%s, for %s more driving.", text, explain.About(-gain.Driving))
	case gain.Driving >= plans.Second:
		return fmt.Sprintf("%s, and %s of driving.", text, explain.About(gain.Driving))
	}
	return text + "."
}
