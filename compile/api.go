// Package compile turns a plan into its shared network and differences.
package compile

import (
	"context"
	"math/big"

	"github.com/dispatcher/dispatcher/plans"
)

// Budget is a number of search steps. A million take some tens of milliseconds.
type Budget int64

// Budgets for Options.
const (
	// VerdictOnly stores no labelings beyond the first.
	VerdictOnly Budget = -1
	// QuickBudget suits a plan that is about to be dispatched.
	QuickBudget Budget = 2_000_000
	// DefaultBudget is what zero means.
	DefaultBudget Budget = 100_000_000
)

// Options steer a compile.
type Options struct {
	// Budget limits the listing of labelings. The verdict is limited by ctx alone.
	Budget Budget
	// Workers is how many parts are compiled at once. Zero is GOMAXPROCS.
	Workers int
	// Progress, if set, is told the share of the work done, one call at a time.
	Progress func(done float64)
}

// Compiled is a compiled plan. It never changes and runs may share it.
type Compiled struct{}

// Compile compiles a plan, feasible or not. It fails with ctx's error if ctx
// ends before the verdict is known.
func Compile(ctx context.Context, plan *plans.Plan, options Options) (*Compiled, error) {
	panic("in progress")
}

// Plan returns the plan that was compiled.
func (c *Compiled) Plan() *plans.Plan { panic("in progress") }

// Feasible reports whether the plan has a schedule.
func (c *Compiled) Feasible() bool { panic("in progress") }

// Summary describes a compiled plan.
type Summary struct {
	Feasible bool
	// Complete is set if every labeling is stored; else Labelings is a lower bound.
	Complete  bool
	Labelings *big.Int
	Parts     int
	// Nodes counts the stored nodes, and Bytes their size in memory.
	Nodes, Bytes int
	// MatrixBytes and EdgeListBytes size a matrix and an edge list per labeling, part by part.
	MatrixBytes, EdgeListBytes *big.Int
}

// Summary counts what was compiled.
func (c *Compiled) Summary() Summary { panic("in progress") }

// Control is the result of the check for dynamic controllability.
type Control int

// The results.
const (
	NoUncertainty Control = iota // the plan has no after range
	Controllable
	Uncontrollable
	ControlUndecided // none found within the budget
)

// Control looks for a dynamically controllable labeling.
func (c *Compiled) Control(ctx context.Context) Control { panic("in progress") }

// Outline is what compile --show prints.
type Outline struct {
	// Shared holds the bounds of every labeling: plain ones and forced choices.
	Shared []plans.Bound
	// Windows holds each event's range under the shared bounds, in plan order.
	Windows []plans.Bound
	Choices []Choice
}

// Pick is one disjunct of one constraint.
type Pick struct {
	Constraint plans.ConstraintIndex `json:"constraint"`
	Disjunct   int                   `json:"disjunct"`
}

// Choice says what picking a disjunct leads to.
type Choice struct {
	Pick
	// Possible is false if no labeling has the pick.
	Possible          bool
	Implies, RulesOut []Pick
	// Tightens holds the windows that the pick narrows.
	Tightens []plans.Bound
}

// Outline works out the shared bounds and what each choice implies or rules out.
func (c *Compiled) Outline(ctx context.Context) Outline { panic("in progress") }

// MarshalBinary writes the compiled file.
func (c *Compiled) MarshalBinary() ([]byte, error) { panic("in progress") }

// IsCompiled reports whether data starts like a compiled file.
func IsCompiled(data []byte) bool { return false }

// Load reads a compiled file, and refuses a damaged one.
func Load(data []byte) (*Compiled, error) { panic("in progress") }
