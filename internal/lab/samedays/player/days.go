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

type dayList []day

func allDays() dayList {
	var c dayList
	run := (*session).playPlan
	for _, file := range must(fs.Glob(examples.Files, "*.yaml")) {
		example := func(dice) []byte { return must(examples.Files.ReadFile(file)) }
		c.add("example/"+stem(file), 6, example, run)
		c.add("typos/"+stem(file), 2, example, (*session).playPlanTypos)
		c.add("command/"+stem(file), 1, example, (*session).playCommands)
	}
	for _, g := range generators {
		c.add(g.name, g.days, written(g.plan), run)
	}
	c.add("fleet/coordinates", 140, byCoordinates, run)
	c.add("fleet/sparse", 140, byCoordinates, (*session).playSparse)
	c.add("typos/fleet", 20, byCoordinates, (*session).playPlanTypos)
	c.add("typos/mixed", 10, written(mixed), (*session).playPlanTypos)
	c.add("command/fleet", 30, byCoordinates, (*session).playCommands)
	c = append(c,
		day{"typos/reports", func(s *session) { s.playReportTypos("three-deliveries-reported", "three-deliveries-reports.jsonl") }},
		day{"typos/fleet-reports", func(s *session) { s.playReportTypos("couriers", "couriers-reports.jsonl") }},
	)
	c.addShared()
	return c
}

// add adds days that each get a plan's file and play it.
func (c *dayList) add(name string, count int, plan func(dice) []byte, play func(*session, []byte)) {
	for i := range count {
		*c = append(*c, day{fmt.Sprint(name, "-", i), func(s *session) {
			// Only one player makes the plan, so that must not draw from the day's dice.
			own := newDice(s.Uint64())
			play(s, s.input(".plan", func() []byte { return plan(own) }))
		}})
	}
}

func (c *dayList) addShared() {
	run := (*session).playPlan
	for _, file := range sharedFiles("cases/made/*.json", "cases/public/*.json", "days/*.json") {
		if !slices.Contains(slowCases, stem(file)) {
			c.add("case/"+stem(file), 1, func(dice) []byte { return must(os.ReadFile(file)) }, run)
		}
	}
	for _, solution := range sharedFiles("cases/vroom/*-solution.json") {
		problem := strings.Replace(solution, "-solution", "", 1)
		c.add("vroom/"+stem(problem), 1, func(dice) []byte { return imported("vroom", problem, solution) }, run)
		c.add("vroom/"+stem(problem)+"-handover", 1, func(dice) []byte { return imported("vroom", problem, solution, "--handover") }, run)
		c.addImport(problem, "vroom", filepath.Base(problem), filepath.Base(solution))
	}
	for _, sheet := range sharedFiles("days/sheets/*.csv", "days/lists/*.csv") {
		c.addImport(sheet, "sheet", filepath.Base(sheet), "--speed-kmh", "25", "--date", "2027-03-15", "--zone", "Europe/Berlin")
	}
}

func (c *dayList) addImport(file string, args ...string) {
	*c = append(*c, day{"command/import-" + stem(file), func(s *session) {
		s.playImport(filepath.Dir(file), args...)
		s.playImport(filepath.Dir(file), append(args, "--handover")...)
	}})
}

func written(plan func(dice) *plans.Plan) func(dice) []byte {
	return func(d dice) []byte { return must(plan(d).MarshalJSON()) }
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
	s.playParsed(plan)
}

func (s *session) playSparse(file []byte) {
	s.sparse = true
	plan, err := parseSparse("plan", file)
	if s.accepted("parse", err) {
		s.playParsed(plan)
	}
}

func (s *session) playParsed(plan *plans.Plan) {
	s.describe(plan)
	s.writeAndRead(plan)
	if compiled := s.compile(plan); compiled != nil {
		s.run(compiled)
	}
}
