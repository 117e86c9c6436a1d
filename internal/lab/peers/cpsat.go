package peers

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/dispatcher/dispatcher/plans"
)

//go:embed cpsat.mjs
var cpsatDriver []byte

// CPSAT is a node process that runs OR-Tools' CP-SAT, from the package or-tools-wasm.
type CPSAT struct {
	process  *exec.Cmd
	requests *json.Encoder
	replies  *json.Decoder
}

type cpsatRequest struct {
	Model      cpModel         `json:"model"`
	Parameters cpsatParameters `json:"parameters"`
}

type cpsatParameters struct {
	Workers       int     `json:"numWorkers"`
	Seconds       float64 `json:"maxTimeInSeconds"`
	Linearization int     `json:"linearizationLevel"`
	Presolve      bool    `json:"cpModelPresolve"`
	Probing       int     `json:"cpModelProbingLevel"`
	// PairedUpTo is the most tasks on a machine for which each pair gets a literal.
	PairedUpTo int `json:"maxSizeToCreatePrecedenceLiteralsInDisjunctive"`
}

type cpsatReply struct {
	Status  string  `json:"status"`
	Seconds float64 `json:"seconds"`
}

// cpsatTunings differ a hundredfold, and none is fastest on every plan.
var cpsatTunings = []cpsatParameters{
	{Workers: 1, PairedUpTo: 60}, // search alone
	{Workers: 1, Presolve: true, Probing: 2},
	{Workers: 1, Presolve: true, Probing: 2, PairedUpTo: 60, Linearization: 1}, // the stock settings
}

// StartCPSAT starts node, which finds the package from the working directory or NODE_PATH.
func StartCPSAT() (*CPSAT, error) {
	// The driver must be a file: the solver's threads inherit node's options, and fail under --eval.
	dir, err := os.MkdirTemp("", "cpsat")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	driver := filepath.Join(dir, "cpsat.mjs")
	if err := os.WriteFile(driver, cpsatDriver, 0o600); err != nil {
		return nil, err
	}
	// Without Liftoff, node's quick first compiler, all WebAssembly runs optimised.
	process := exec.Command("node", "--no-liftoff", driver)
	process.Stderr = os.Stderr
	in, errIn := process.StdinPipe()
	out, errOut := process.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	}
	if err := process.Start(); errors.Is(err, exec.ErrNotFound) {
		return nil, fmt.Errorf("node is %w", ErrMissing)
	} else if err != nil {
		return nil, err
	}
	c := &CPSAT{process, json.NewEncoder(in), json.NewDecoder(out)}
	var greeting cpsatReply
	if err := c.replies.Decode(&greeting); err != nil {
		c.Close()
		return nil, fmt.Errorf("CP-SAT did not start: %w", err)
	}
	if greeting.Status == "MISSING" {
		c.Close()
		return nil, fmt.Errorf("or-tools-wasm is %w where node looks (see NODE_PATH)", ErrMissing)
	}
	return c, nil
}

// Close ends the process.
func (c *CPSAT) Close() {
	_ = c.process.Process.Kill()
	_ = c.process.Wait() // it reports the kill
}

// Verdict solves an expanded plan under each tuning, and keeps the fastest.
func (c *CPSAT) Verdict(plan *plans.Plan, limit time.Duration) (Verdict, error) {
	const glance = time.Second / 2
	model, best := newCPModel(plan), Verdict{Capped: true}
	// The glance warms up node, which compiles each function at its first call, and finds a tuning that is quick.
	for _, most := range []time.Duration{glance, limit} {
		for i, tuning := range cpsatTunings {
			v, err := bestOfSeveral(func() (Verdict, error) { return c.solve(model, tuning, min(most, limit)) })
			if err != nil {
				return Verdict{}, err
			}
			if i == 0 && best.Capped || v.beats(best) {
				best = v
			}
			if !v.Capped {
				limit = min(limit, v.Took*3/2+glance/5) // a slower tuning is of no interest
			}
		}
	}
	return best, nil
}

func (c *CPSAT) solve(model cpModel, tuning cpsatParameters, limit time.Duration) (Verdict, error) {
	tuning.Seconds = limit.Seconds()
	var reply cpsatReply
	err := c.requests.Encode(cpsatRequest{model, tuning})
	if err == nil {
		err = c.replies.Decode(&reply)
	}
	if err != nil {
		return Verdict{}, fmt.Errorf("CP-SAT: %w", err)
	}
	v := Verdict{Took: time.Duration(reply.Seconds * float64(time.Second))}
	switch reply.Status {
	case "OPTIMAL", "FEASIBLE":
		v.Feasible = true
	case "UNKNOWN":
		v.Capped = true
	case "INFEASIBLE":
	default:
		return Verdict{}, fmt.Errorf("CP-SAT answered %s", reply.Status)
	}
	return v, nil
}
