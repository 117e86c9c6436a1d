package main

import (
	"regexp"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

var (
	token     = regexp.MustCompile(`"[^"]*"|[\w.-]+|\[[^\[\]{}]*\]`)
	oddValues = []string{"0", "-1", "1", "0.5", "500", "1e18", "null", "true", `""`, `"x"`, `"08:30"`, "[]", "[1]", "[9,1]", "{}"}
)

// typo replaces one word or list of a file with an odd value, or with another of its own.
func (d dice) typo(file []byte) []byte {
	tokens := token.FindAllIndex(file, -1)
	if len(tokens) == 0 {
		return file
	}
	at, other := pick(d, tokens...), pick(d, tokens...)
	for tries := 0; tries < 3 && at[1] < len(file) && file[at[1]] == ':'; tries++ {
		at = pick(d, tokens...) // a wrong key is always the same fault
	}
	with := pick(d, file[other[0]:other[1]], []byte(pick(d, oddValues...)))
	return slices.Concat(file[:at[0]], with, file[at[1]:])
}

func (s *session) playPlanTypos(file []byte) {
	for range 60 {
		plan, err := plans.ParseCompact("plan", s.typo(file))
		if s.accepted("parse", err) {
			s.accepted("validate", plan.Validate())
			var meaning transcript
			meaning.describe(plan)
			s.note("plan", digest(meaning.text.Bytes()))
		}
	}
}

func (s *session) playReportTypos(example, reports string) {
	plan, file := must(examples.Plan(example)), must(examples.Files.ReadFile(reports))
	for range 300 {
		lines, err := plans.ParseReports("reports", s.typo(file), plan)
		if s.accepted("parse", err) {
			s.note("reports", asJSON(lines))
		}
	}
}
