package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// maxFileBytes bounds what is read into memory. Each reader has its own, lower limits.
const maxFileBytes = 256 << 20

// standardStream stands for standard input or output in place of a file's name.
const standardStream = "-"

// readFile reads a file, or standard input for "-", and refuses one past the limit.
func readFile(path string) ([]byte, error) {
	tooLarge := fmt.Errorf("%s: larger than the limit of %d MiB", path, maxFileBytes>>20)
	file := os.Stdin
	if path != standardStream {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
	}
	if info, err := file.Stat(); err == nil && info.Size() > maxFileBytes {
		return nil, tooLarge
	}
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, tooLarge
	}
	return data, err
}

// writeFile writes data to a file, or to standard output for "-" or no name.
func writeFile(cmd *cobra.Command, path string, data []byte) error {
	if path == "" || path == standardStream {
		_, err := cmd.OutOrStdout().Write(data)
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

// checkOutputs refuses an output file that would overwrite an input or another
// output, and two inputs from the one stream.
func checkOutputs(inputs []string, outputs ...string) error {
	if i := slices.Index(inputs, standardStream); i >= 0 && slices.Contains(inputs[i+1:], standardStream) {
		return errors.New("standard input is named for two inputs; give one as a file")
	}
	for i, output := range outputs {
		if output != "" && slices.Contains(outputs[:i], output) {
			return fmt.Errorf("%s is named for two outputs", output)
		}
		if slices.ContainsFunc(inputs, func(input string) bool { return sameFile(input, output) }) {
			return fmt.Errorf("%s is an input and would be overwritten; choose another name", output)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// reportStream is standard output, unless one of the output files takes that.
func reportStream(cmd *cobra.Command, outputs ...string) io.Writer {
	if slices.Contains(outputs, standardStream) {
		return cmd.ErrOrStderr()
	}
	return cmd.OutOrStdout()
}

// planFile is a PLAN argument: a plan as written, or a compiled one.
type planFile struct {
	// plan is compact.
	plan *plans.Plan
	// compiled and its file, data, are nil for a plan as written.
	compiled *compile.Compiled
	data     []byte
}

// loadPlan reads a PLAN argument without compiling it.
func loadPlan(path string) (planFile, error) {
	data, err := readFile(path)
	if err != nil {
		return planFile{}, err
	}
	file, err := parsePlan(path, data)
	if err != nil {
		if recording, _ := replay.ParseRecording(path, data); recording != nil {
			err = fmt.Errorf("%s is an exported run, not a plan; only replay reads one", path)
		}
	}
	return file, err
}

func parsePlan(path string, data []byte) (planFile, error) {
	if !compile.IsCompiled(data) {
		plan, err := plans.ParseSparse(path, data)
		return planFile{plan: plan}, err
	}
	compiled, err := compile.LoadSparse(context.Background(), data, nil)
	if err != nil {
		return planFile{}, fmt.Errorf("%s: %w", path, err)
	}
	return planFile{plan: compiled.Catalog().Compact(), compiled: compiled, data: data}, nil
}

// start starts a run on a daemon, which gets the compiled file if there is one.
func (f planFile) start(ctx context.Context, c *client.Client, run client.RunID, options client.StartOptions) (client.Status, error) {
	if f.data != nil {
		return c.StartCompiled(ctx, run, f.data, options)
	}
	return c.Start(ctx, run, f.plan, options)
}

// compile compiles the plan unless the file held it compiled. Tours that get no
// verdict keep their best routes.
func (f planFile) compile(ctx context.Context, options compile.Options) (*compile.Compiled, error) {
	if f.compiled != nil {
		return f.compiled, nil
	}
	// Whoever sets a time limit means the search to use it.
	if _, limited := ctx.Deadline(); limited && options.VerdictBudget == 0 {
		options.VerdictBudget = compile.Unlimited
	}
	options.KeepUndecided = true
	compiled, err := compile.Compile(ctx, f.plan, options)
	switch {
	case err != nil || !compiled.Undecided():
		return compiled, err
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	case ctx.Err() != nil && len(f.plan.Tours) == 0:
		return nil, exitUndecided.because(errors.New("no verdict on the plan in the time allowed; raise --timeout"))
	}
	return compiled, nil
}

// verdictBudget lets --budget lengthen the search for routes, and never shorten it.
func (f planFile) verdictBudget(budget compile.Budget) compile.Budget {
	if len(f.plan.Tours) == 0 || budget <= compile.TourBudget {
		return 0
	}
	return budget
}

// suggestForce says how to run a plan that was refused for its verdict.
func suggestForce(err error) error {
	if statusOf(err) == exitFailed || errors.Is(err, dispatch.ErrUndecided) || errors.Is(err, client.ErrUndecided) {
		return fmt.Errorf("%w\n--force runs it all the same", err)
	}
	return err
}
