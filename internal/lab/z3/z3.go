// Package z3 talks to a Z3 process about plans.
package z3

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/plans"
)

// Process is one running z3 process.
type Process struct {
	process *exec.Cmd
	in      io.Writer
	out     *bufio.Reader
	unsent  bytes.Buffer
}

// Start starts the z3 on PATH. Without one it fails with exec.ErrNotFound.
func Start() (*Process, error) {
	process := exec.Command("z3", "-in", "-smt2")
	in, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := process.Start(); err != nil {
		return nil, err
	}
	return &Process{process: process, in: in, out: bufio.NewReader(out)}, nil
}

// Close ends the process.
func (z *Process) Close() {
	_ = z.process.Process.Kill()
	_ = z.process.Wait() // it reports the kill
}

// Send queues commands, which go out with the next question.
func (z *Process) Send(commands ...string) {
	for _, command := range commands {
		z.unsent.WriteString(command + "\n")
	}
}

// Ask sends commands, waits until Z3 has carried them out and returns what it
// printed. If ctx ends first, so does the process.
func (z *Process) Ask(ctx context.Context, commands ...string) (string, error) {
	const end = "end-of-reply"
	defer context.AfterFunc(ctx, func() { _ = z.process.Process.Kill() })()
	z.Send(commands...)
	z.Send(`(echo "` + end + `")`)
	_, err := z.unsent.WriteTo(z.in)
	var reply strings.Builder
	for err == nil {
		var line string
		line, err = z.out.ReadString('\n')
		switch {
		case strings.HasPrefix(line, "(error"):
			return "", fmt.Errorf("z3: %s", strings.TrimSpace(line))
		case strings.Trim(line, "\"\r\n") == end:
			return strings.TrimSpace(reply.String()), nil
		}
		reply.WriteString(line)
	}
	return "", errors.Join(ctx.Err(), fmt.Errorf("z3: %w", err))
}

// Satisfiable sends commands, the last of which checks, and returns the verdict.
func (z *Process) Satisfiable(ctx context.Context, commands ...string) (bool, error) {
	reply, err := z.Ask(ctx, commands...)
	if err == nil && reply != "sat" && reply != "unsat" {
		err = fmt.Errorf("z3 answered %q", reply)
	}
	return reply == "sat", err
}

// Model returns the times of the plan's events, and of start, after a check
// that was satisfiable.
func (z *Process) Model(ctx context.Context, plan *plans.Plan) (plans.Times, error) {
	events := []plans.EventName{plans.Start}
	symbols := []string{smt.Symbol(plans.Start)}
	for _, event := range plan.Events {
		events, symbols = append(events, event.Name), append(symbols, smt.Symbol(event.Name))
	}
	reply, err := z.Ask(ctx, "(get-value ("+strings.Join(symbols, " ")+"))")
	if err != nil {
		return nil, err
	}
	words := strings.Fields(valueReply.Replace(reply))
	if len(words) != 2*len(events) {
		return nil, fmt.Errorf("z3 answered %q", reply)
	}
	times := make(plans.Times, len(events))
	var origin int64
	for i, event := range events {
		value, err := strconv.ParseInt(words[2*i+1], 10, 64)
		if err != nil {
			return nil, fmt.Errorf("z3's value of %s: %w", event, err)
		}
		if event == plans.Start {
			origin = value
		}
		times[event] = plans.Time(value - origin)
	}
	return times, nil
}

// valueReply turns ((a 1) (b (- 2))) into a 1 b -2.
var valueReply = strings.NewReplacer("(- ", "-", "(", "", ")", "")
