package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// command runs the dispatcher in a directory, notes its status and complaints, and returns its output.
func (s *session) command(dir string, args ...string) []byte {
	var complaints bytes.Buffer
	command := exec.Command(must(filepath.Abs(*dispatcher)), args...)
	command.Dir = dir
	command.Stderr = &complaints
	printed, err := command.Output()
	s.note("command", strings.Join(args, " "), fmt.Sprint(err), complaints.String())
	return printed
}

// playImport notes what an import says, and what the plan that it writes means.
func (s *session) playImport(dir string, args ...string) {
	file := s.command(dir, slices.Concat([]string{"import"}, args, pick(s.dice, nil, []string{"--json"}))...)
	plan, err := plans.ParseCompact("imported", file)
	if s.accepted("parse", err) {
		s.describe(plan)
	}
}

// playCommands notes the route sheets, timelines and figures that the command line makes of a plan.
func (s *session) playCommands(file []byte) {
	dir := must(os.MkdirTemp("", "samedays"))
	defer os.RemoveAll(dir)
	check(os.WriteFile(filepath.Join(dir, "plan"), file, 0o644))
	for _, args := range []string{
		"query plan --schedule --budget 1e5",
		"replay plan --force --budget 1e5 --svg day.svg --csv day.csv",
		"simulate plan --force --budget 1e5 --runs 2 --breakdowns 1 --failures 0.1 --orders 2 --json",
	} {
		for line := range bytes.Lines(s.command(dir, strings.Fields(args)...)) {
			s.note("printed", string(line))
		}
	}
	for _, name := range []string{"day.svg", "day.csv"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		s.note("file", name, fmt.Sprint(err == nil), brief(string(data)))
	}
}
