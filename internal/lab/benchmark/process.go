package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/plans"
)

// childVariable makes the benchmark run one plan file and print its usage. A
// process of its own is the only way to learn a plan's peak memory.
const childVariable = "BENCHMARK_CHILD"

// usage is what a process took, from opening the plan's file.
type usage struct {
	FirstFiring, WholeRun time.Duration
	// slowestFirstFiring is the worst of several processes.
	slowestFirstFiring time.Duration
	// Peak is the resident size up to the first firing, or for tours of the whole
	// day. Heap is what the compiled plan and the run hold at its end.
	Peak, Heap int
}

// measureProcess runs a plan's file in three processes, and returns the median times and the most memory.
func measureProcess(file []byte) (usage, error) {
	self, err := os.Executable()
	if err != nil {
		return usage{}, err
	}
	dir, err := os.MkdirTemp("", "benchmark")
	if err != nil {
		return usage{}, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "plan")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		return usage{}, err
	}
	var first, whole durations
	var most usage
	for range 3 {
		process := exec.Command(self, path)
		process.Env, process.Stderr = append(os.Environ(), childVariable+"=1"), os.Stderr
		out, err := process.Output()
		var u usage
		if err == nil {
			err = json.Unmarshal(out, &u)
		}
		if err != nil {
			return usage{}, fmt.Errorf("%s: %w", path, err)
		}
		first, whole = append(first, u.FirstFiring), append(whole, u.WholeRun)
		most.Peak, most.Heap = max(most.Peak, u.Peak), max(most.Heap, u.Heap)
	}
	return usage{first.quantile(0.5), whole.quantile(0.5), first.quantile(1), most.Peak, most.Heap}, nil
}

// child compiles and runs a plan with the budget and options of a daemon.
func child(path string) error {
	idle, began := liveHeap(), time.Now()
	plan, err := cases.ReadPlan(path)
	if err != nil {
		return err
	}
	machine, err := startAsDaemon(plan)
	if err != nil {
		return err
	}
	var u usage
	done := len(plan.Tours) > 0
	if done {
		if err := replay.Run(context.Background(), machine, replay.NewVaried(machine, disorderly(0).Takes), nil); err != nil {
			return err
		}
		u.Peak = peakMemory()
	}
	for out := (dispatch.Output{Done: done}); !out.Done; {
		if out.Wake == plans.Forever {
			return errors.New("the run stalled")
		}
		if out, err = machine.Step(out.Wake, dispatch.Input{}); err != nil {
			return err
		}
		if u.FirstFiring == 0 && len(out.Records) > 0 {
			u.FirstFiring, u.Peak = time.Since(began), peakMemory()
		}
	}
	u.WholeRun, u.Heap = time.Since(began), liveHeap()-idle
	runtime.KeepAlive(machine)
	return json.NewEncoder(os.Stdout).Encode(u)
}

// peakMemory is the largest resident size so far on Linux, and elsewhere all
// that the runtime has asked for.
func peakMemory() int {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	if _, err := fmt.Sscan(rest, &kibibytes); err == nil {
		return kibibytes << 10
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.Sys)
}
