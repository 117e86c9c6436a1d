package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
	"github.com/dispatcher/dispatcher/plans/examples"
)

// slowCases take seconds to explain why they have no schedule, whatever the budget.
var slowCases = []string{"orrz-2021-065", "ft20-1164"}

func allDays() (days []day) {
	add := func(name string, count int, plan func(dice) []byte) {
		for i := range count {
			days = append(days, day{fmt.Sprint(name, "-", i), func(s *session) {
				// Only one player makes the plan, so that must not draw from the day's dice.
				own := newDice(s.Uint64())
				s.playPlan(s.input(".plan", func() []byte { return plan(own) }))
			}})
		}
	}
	for _, file := range must(fs.Glob(examples.Files, "*.yaml")) {
		add("example/"+stem(file), 6, func(dice) []byte { return must(examples.Files.ReadFile(file)) })
	}
	for _, file := range sharedFiles("cases/made/*.json", "cases/public/*.json", "days/*.json") {
		if !slices.Contains(slowCases, stem(file)) {
			add("case/"+stem(file), 1, func(dice) []byte { return must(os.ReadFile(file)) })
		}
	}
	for _, solution := range sharedFiles("cases/vroom/*-solution.json") {
		problem := strings.Replace(solution, "-solution", "", 1)
		add("vroom/"+stem(problem), 1, func(dice) []byte { return imported("vroom", problem, solution) })
		add("vroom/"+stem(problem)+"-handover", 1, func(dice) []byte { return imported("vroom", problem, solution, "--handover") })
	}
	for _, g := range generators {
		add(g.name, g.days, func(d dice) []byte { return must(g.plan(d).MarshalJSON()) })
	}
	add("fleet/coordinates", 140, func(d dice) []byte { return byCoordinates(d, fleet(d)) })
	return days
}

func sharedFiles(patterns ...string) (files []string) {
	for _, pattern := range patterns {
		files = append(files, must(filepath.Glob(filepath.Join(*sharedDir, pattern)))...)
	}
	return files
}

func stem(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

func imported(args ...string) []byte {
	return must(exec.Command(*dispatcher, slices.Concat([]string{"import"}, args, []string{"--json"})...).Output())
}

// playPlan reads a plan in one of the ways that a program can, and takes it through a day.
func (s *session) playPlan(file []byte) {
	parse := plans.ParseCompact
	if len(file) < 20_000 && s.oneIn(4) {
		parse = plans.Parse
	}
	plan, err := parse("plan", file)
	if !s.accepted("parse", err) {
		return
	}
	if s.oneIn(6) {
		plan = withLiteralTravel(plan)
	}
	s.describe(plan)
	s.writeAndRead(plan)
	if compiled := s.compile(plan); compiled != nil {
		s.run(compiled)
	}
}
