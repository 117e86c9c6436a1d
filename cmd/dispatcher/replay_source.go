package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// replaySource is a machine before its first step, and what will drive it:
// a world, or else a recording to repeat.
type replaySource struct {
	machine   *dispatch.Machine
	world     replay.World
	recording *replay.Recording
}

func (s replaySource) play(ctx context.Context, emit func(dispatch.Record) error) error {
	if s.world == nil {
		return s.recording.Repeat(ctx, s.machine, emit)
	}
	return replay.Run(ctx, s.machine, s.world, emit)
}

func (f replayFlags) open(cmd *cobra.Command, path string) (replaySource, error) {
	data, err := readFile(path)
	if err != nil {
		return replaySource{}, err
	}
	recording, err := replay.ParseRecording(path, data)
	if err != nil {
		return replaySource{}, err
	}
	if recording != nil {
		return f.openRecording(cmd.Context(), path, recording)
	}
	file, err := parsePlan(path, data)
	if err != nil {
		return replaySource{}, err
	}
	lines, err := f.readReports(file.plan)
	if err != nil {
		return replaySource{}, err
	}
	if f.reports != "" && len(lines) == 0 {
		cmd.PrintErrln(present.Clean(f.reports), "holds no reports, so every observed event takes its nominal time.")
	}
	machine, _, err := f.newMachine(cmd.Context(), file, dispatch.Options{})
	if err != nil {
		return replaySource{}, err
	}
	script, err := replay.NewScript(machine, f.reports, lines)
	return replaySource{machine: machine, world: script}, err
}

func (f replayFlags) readReports(plan *plans.Plan) ([]plans.ReportLine, error) {
	if f.reports == "" {
		return nil, nil
	}
	data, err := readFile(f.reports)
	if err != nil {
		return nil, err
	}
	return plans.ParseReports(f.reports, data, plan)
}

func (f replayFlags) openRecording(ctx context.Context, path string, recording *replay.Recording) (replaySource, error) {
	if f.reports != "" {
		return replaySource{}, errors.New("--reports goes with a plan: an exported run has its own reports")
	}
	file, err := recordedPlan(ctx, path, recording)
	if err != nil {
		return replaySource{}, err
	}
	recording.CheckRules(ctx, file.compiled)
	f.force = f.force || recording.Outdated(file.plan) // The run did start, whatever this release's verdict on its plan.
	machine, changed, err := f.newMachine(ctx, file, recording.Options)
	if err != nil || !changed {
		return replaySource{machine: machine, recording: recording}, err
	}
	script, err := recording.Script(file.compiled, machine)
	return replaySource{machine: machine, world: script}, err
}

// recordedPlan returns the plan of an exported run, compiled as the daemon had it.
func recordedPlan(ctx context.Context, path string, recording *replay.Recording) (planFile, error) {
	file, err := parsePlan("the plan in "+path, recording.Plan)
	if err != nil {
		return planFile{}, err
	}
	options := asOnDaemon(file.plan, recording.Options.Force)
	if len(recording.Compiled) > 0 {
		// The file of a later release is passed over, and so is that of a plan that was edited since.
		compiled, err := compile.LoadSparse(ctx, recording.Compiled, func(*plans.Plan) compile.Options { return options })
		if errors.Is(err, compile.ErrDamaged) {
			return planFile{}, fmt.Errorf(`%s: key "compiled", which replay can do without: %w`, path, err)
		}
		if err == nil && samePlan(compiled.Catalog().Compact(), file.plan) {
			file.compiled = compiled
		}
	}
	file.compiled, err = file.compile(ctx, options)
	return file, err
}

func samePlan(a, b *plans.Plan) bool {
	first, errFirst := a.MarshalJSON()
	second, errSecond := b.MarshalJSON()
	return errFirst == nil && errSecond == nil && bytes.Equal(first, second)
}

// newMachine lays the flags over the given options, and says whether that changed them.
func (f replayFlags) newMachine(ctx context.Context, file planFile, given dispatch.Options) (machine *dispatch.Machine, changed bool, err error) {
	given.Policy = cmp.Or(given.Policy, dispatch.Robust)
	options := given
	options.Policy, options.Budget = cmp.Or(f.policy, given.Policy), cmp.Or(f.budget, given.Budget)
	if f.warnLead != "" {
		options.WarnLead, err = plans.ParseDuration(f.warnLead, file.plan.Unit)
		if err != nil {
			return nil, false, fmt.Errorf("--warn-lead: %w", err)
		}
		if options.WarnLead < 0 {
			return nil, false, errors.New("--warn-lead must not be negative")
		}
	}
	compiled, err := file.compile(ctx, asOnDaemon(file.plan, f.force))
	if err != nil {
		return nil, false, err
	}
	changed = options != given
	options.Force = given.Force || f.force
	machine, err = dispatch.New(compiled, options)
	if err != nil {
		return nil, false, suggestForce(err)
	}
	return machine, changed, nil
}
