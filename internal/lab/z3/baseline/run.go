// Package baseline dispatches a plan with Z3, the way a practised user would.
//
// One incremental process holds the plan. Each model is widened to its whole
// labeling and kept as a witness, and Z3 is asked only what neither the witness
// nor the plan's plain bounds can settle. Every event counts as the
// dispatcher's to fire, and after ranges are not supported.
package baseline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/internal/lab/z3"
	"github.com/dispatcher/dispatcher/plans"
)

// ErrInfeasible says that no schedule remains.
var ErrInfeasible = errors.New("no schedule remains")

// Tuning sets Z3's options. No one tuning is fastest on every plan.
type Tuning string

// The tunings.
const (
	// Stock preprocesses the plan for a Verdict, and is otherwise like Simplex.
	Stock Tuning = "(set-logic QF_IDL)"
	// Simplex goes straight to the incremental solver that Z3 picks for the logic.
	Simplex Tuning = "(set-option :combined_solver.ignore_solver1 true) (set-logic QF_IDL)"
	// DifferenceLogic goes straight to Z3's Bellman-Ford solver.
	DifferenceLogic Tuning = "(set-option :combined_solver.ignore_solver1 true) (set-option :smt.auto_config false) (set-option :smt.arith.solver 1)"
)

// warmUp has Z3 pay for what it sets up at its first check.
const warmUp = "(declare-const x Int) (declare-const y Int) (assert (or (< (- x y) 1) (> (- x y) 2))) (check-sat) (reset-assertions)"

// notYet stands among the facts for an event that is pending.
const notYet = plans.Forever

// Run is a plan in a Z3 process, with its facts and now. After an error other
// than ErrInfeasible it can only be closed.
type Run struct {
	z3   *z3.Process
	plan *plans.Plan
	// events holds start, then the plan's events.
	events  []plans.EventName
	shared  network
	choices [][]network

	now     plans.Time
	facts   []plans.Time
	pending []int
	// told is the last now that Z3 was told of.
	told plans.Time
	// witness is a surviving labeling, and schedule its earliest schedule.
	witness  network
	schedule []plans.Time
	goals    int
}

// Load starts Z3 and waits until it has read the plan.
func Load(ctx context.Context, plan *plans.Plan, tuning Tuning) (*Run, error) {
	if slices.ContainsFunc(plan.Events, func(e plans.Event) bool { return e.Observed }) {
		return nil, errors.New("the Z3 baseline takes no observed events")
	}
	r := &Run{plan: plan, events: []plans.EventName{plans.Start}, facts: []plans.Time{0}}
	index := map[plans.EventName]int{plans.Start: 0}
	for i, event := range plan.Events {
		index[event.Name] = i + 1
		r.events = append(r.events, event.Name)
		r.facts = append(r.facts, notYet)
		r.pending = append(r.pending, i+1)
	}
	for _, c := range plan.Constraints {
		disjuncts := make([]network, len(c.Any))
		for i, d := range c.Any {
			for _, b := range d {
				if !b.Max.Open() {
					disjuncts[i] = append(disjuncts[i], edge{index[b.From], index[b.To], b.Max})
				}
				if !b.Min.Open() {
					disjuncts[i] = append(disjuncts[i], edge{index[b.To], index[b.From], -b.Min})
				}
			}
		}
		if len(disjuncts) == 1 {
			r.shared = append(r.shared, disjuncts[0]...)
		} else {
			r.choices = append(r.choices, disjuncts)
		}
	}
	var err error
	r.z3, err = z3.Start()
	if err != nil {
		return nil, err
	}
	if _, err := r.z3.Ask(ctx, string(tuning), warmUp, smt.Assertions(plan, false)); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Close ends Z3's process.
func (r *Run) Close() { r.z3.Close() }

// Verdict reports whether the plan is feasible.
func (r *Run) Verdict(ctx context.Context) (bool, error) { return r.z3.Satisfiable(ctx, "(check-sat)") }

// FindWitness makes sure that a surviving labeling is known.
func (r *Run) FindWitness(ctx context.Context) error {
	if r.schedule != nil && r.first(r.schedule) < r.now {
		r.schedule = r.earliest(r.witness)
	}
	if r.schedule != nil {
		return nil
	}
	found, err := r.seek(ctx, "true")
	if err == nil && !found {
		return ErrInfeasible
	}
	return err
}

// seek looks for a remaining schedule that meets the goal, and makes its
// labeling the witness.
func (r *Run) seek(ctx context.Context, goal string) (bool, error) {
	if goal == smt.Or() {
		return false, nil
	}
	r.tellNow()
	r.goals++
	// Under an assumption Z3 keeps what it learns; under push and pop it would not.
	defer r.z3.Send(fmt.Sprintf("(assert (not g%d))", r.goals))
	r.z3.Send(fmt.Sprintf("(declare-const g%d Bool) (assert (=> g%[1]d %s))", r.goals, goal))
	found, err := r.z3.Satisfiable(ctx, fmt.Sprintf("(check-sat-assuming (g%d))", r.goals))
	if !found {
		return false, err
	}
	model, err := r.z3.Model(ctx, r.plan)
	if err != nil {
		return false, err
	}
	times := make([]plans.Time, len(r.events))
	for e, event := range r.events {
		times[e] = model[event]
	}
	r.witness = append(r.witness[:0], r.shared...)
	for _, disjuncts := range r.choices {
		met := slices.IndexFunc(disjuncts, func(n network) bool { return n.holds(times) })
		if met < 0 {
			return false, errors.New("z3's model breaks the plan")
		}
		r.witness = append(r.witness, disjuncts[met]...)
	}
	r.schedule = r.earliest(r.witness)
	return true, nil
}

// tellNow holds back the pending events that the plain bounds do not.
func (r *Run) tellNow() {
	if r.told == r.now {
		return
	}
	r.told = r.now
	floor := r.earliest(r.shared)
	for _, e := range r.pending {
		if floor == nil || floor[e] == r.now {
			r.z3.Send("(assert " + smt.Within(r.events[e], r.now, plans.Forever) + ")")
		}
	}
}

// first is the time of a schedule's first pending event.
func (r *Run) first(schedule []plans.Time) plans.Time {
	first := plans.Forever
	for _, e := range r.pending {
		first = min(first, schedule[e])
	}
	return first
}
