//go:build unix

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
)

const (
	reportedPlan = "../../plans/examples/three-deliveries-reported.yaml"
	// undecidedFile has no verdict on an easy plan. Whatever compiled it again would find one.
	undecidedFile = "../../compile/testdata/undecided-v1.compiled"
)

// offline runs commands that need no daemon.
func offline(t *testing.T) liveDaemon { return liveDaemon{t: t} }

func (d liveDaemon) wantNoCompile() {
	d.t.Helper()
	if compiles, present := testbed.Scrape(d.t, d.HTTP)["dispatcher_compile_seconds_count"]; !present || compiles != 0 {
		d.t.Errorf("the daemon has compiled %v plans", compiles)
	}
}

func scratchFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestADaemonRunsCompiledFilesWithNoCompile(t *testing.T) {
	t.Parallel()
	file, export := scratchFile(t, nil), scratchFile(t, nil)
	offline(t).command(0, "", "compile", reportedPlan, "-o", file)
	settings := []string{"--data", t.TempDir(), "--speed", "20000"}
	d := serveOn(t, nil, append(settings, file)...)
	d.command(3, "the compiled file has no verdict", "start", undecidedFile)
	d.command(0, "has started", "start", file, "--run", "monday")
	d.command(0, "was started before", "start", reportedPlan, "--run", "monday")
	d.command(0, "", "simulate", file, "--runs", "1", "--nats", d.NATS)
	testbed.Eventually(t, "three runs have started", func() bool { return testbed.Scrape(t, d.HTTP)["dispatcher_runs_started_total"] == 3 })
	d.wantNoCompile()
	d.Kill()

	d = serveOn(t, nil, settings...)
	d.command(0, "three-deliveries-reported", "status", "three-deliveries-reported")
	d.command(0, "", "cancel", "monday")
	d.wantNoCompile()
	d.command(0, "", "export", "run", "monday", "-o", export)
	replayed := testbed.Start(t, nil, "dispatcher", "replay", export, "--json")
	if replayed.Wait(t); replayed.Stderr.String() != "" || replayed.Stdout.String() == "" {
		t.Errorf("the replay gives\n%s%s", &replayed.Stdout, &replayed.Stderr)
	}
}

func TestCommandsTakeACompiledFileAtItsWord(t *testing.T) {
	t.Parallel()
	offline(t).command(3, "undecided", "replay", undecidedFile)
	offline(t).command(3, "undecided", "simulate", undecidedFile, "--runs", "1")
}

// The export is of a run that was started from a compiled file. Never write it again.
func TestReplayUsesTheCompiledFileInAnExport(t *testing.T) {
	t.Parallel()
	const golden = "../../internal/sim/replay/testdata/recording-compiled.json"
	const fired = `{"seq":1,"type":"fire","event":"first","at_ms":600000}`
	with := func(change func(*replay.Recording)) string {
		recording := testbed.Must(replay.ParseRecording(golden, testbed.Must(os.ReadFile(golden))(t)))(t)
		change(recording)
		return scratchFile(t, testbed.Must(json.Marshal(recording))(t))
	}
	run, undecided := offline(t).command, testbed.Must(os.ReadFile(undecidedFile))(t)
	run(0, fired, "replay", "--json", golden)
	run(3, "undecided", "replay", with(func(r *replay.Recording) { r.Compiled = undecided }))
	run(2, `key "compiled"`, "replay", with(func(r *replay.Recording) { r.Compiled = r.Compiled[:40] }))
	run(0, fired, "replay", "--json", with(func(r *replay.Recording) { r.Compiled = nil }))
	run(0, fired, "replay", "--json", with(func(r *replay.Recording) {
		r.Compiled, r.Plan = undecided, append([]byte(`{"name":"edited",`), r.Plan[1:]...)
	}))
}

// The second release chose t0_s4 as the third stop of this run, and today's policy would not.
func TestReplayShowsARunOfOtherRulesAsItWas(t *testing.T) {
	t.Parallel()
	const golden = "../../internal/service/daemon/testdata/v1/choices.export.json"
	recording := testbed.Must(replay.ParseRecording(golden, testbed.Must(os.ReadFile(golden))(t)))(t)
	run := offline(t).command
	run(0, `"event":"t0_s4_in","at_ms":3593939`, "replay", "--json", golden)
	recording.LoopRules = replay.LoopRules
	run(1, "departs from the recording", "replay", scratchFile(t, testbed.Must(json.Marshal(recording))(t)))
}
