package compile

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Most of a large plan is its constraints, and reading them as JSON would be most of a load.

// packable reports whether a plan's constraints can be stored apart from the rest of it.
func packable(plan *plans.Plan) bool {
	return len(plan.Tours)+len(plan.Orders) == 0 &&
		!slices.ContainsFunc(plan.Constraints, func(c plans.Constraint) bool { return c.Resource != nil })
}

// The flags of a packed constraint and of a packed bound.
const (
	hasName, hasPriority, isExpectation, constraintFlags = 1, 2, 4, 8
	hasMin, hasMax, boundFlags                           = 1, 2, 4
)

// packConstraints writes a unit of time, and the counts of constraints, disjuncts and
// bounds. Each constraint follows as its count of disjuncts with its flags, its name and
// priority if it has them, and each disjunct as a list of bounds. A bound is its events'
// positions in the plan, from 1, with its flags, and then its closed ends.
func packConstraints(plan *plans.Plan) []byte {
	positions := make(map[plans.EventName]int, len(plan.Events))
	for i, event := range plan.Events {
		positions[event.Name] = i + 1
	}
	var unit plans.Time
	disjuncts, bounds := 0, 0
	for _, c := range plan.Constraints {
		for _, d := range c.Any {
			disjuncts++
			bounds += len(d)
			for _, b := range d {
				for _, t := range closedEnds(b) {
					unit = gcd(unit, t)
				}
			}
		}
	}
	unit = max(unit, 1)
	data := appendNumbers(appendNumbers(nil, unit), len(plan.Constraints), disjuncts, bounds)
	for _, c := range plan.Constraints {
		data = appendNumbers(data, len(c.Any)*constraintFlags|flag(c.Name != "", hasName)|flag(c.Priority != 0, hasPriority)|flag(c.Expectation, isExpectation))
		if c.Name != "" {
			data = append(appendNumbers(data, len(c.Name)), c.Name...)
		}
		if c.Priority != 0 {
			data = appendNumbers(data, c.Priority)
		}
		for _, d := range c.Any {
			data = appendNumbers(data, len(d))
			for _, b := range d {
				data = appendNumbers(data, positions[b.From], positions[b.To]*boundFlags|flag(!b.Min.Open(), hasMin)|flag(!b.Max.Open(), hasMax))
				for _, t := range closedEnds(b) {
					data = appendNumbers(data, t/unit)
				}
			}
		}
	}
	return data
}

func closedEnds(b plans.Bound) []plans.Time {
	return slices.DeleteFunc([]plans.Time{b.Min, b.Max}, plans.Time.Open)
}

func flag(set bool, bit int) int {
	if set {
		return bit
	}
	return 0
}

// unpackConstraints reports false if the data is damaged. The plan is still to be validated.
func unpackConstraints(data []byte, plan *plans.Plan) bool {
	r, events := varintReader{data: data}, int64(len(plan.Events))
	unit := plans.Time(r.within(1, int64(plans.MaxTime)))
	plan.Constraints = make([]plans.Constraint, r.within(0, int64(min(len(data), plans.MaxConstraints))))
	disjuncts, bounds := make([]plans.Disjunct, r.length()), make([]plans.Bound, r.within(0, int64(min(len(data), plans.MaxBounds))))
	name := func(position int64) plans.EventName {
		if position == 0 {
			return plans.Start
		}
		return plan.Events[position-1].Name
	}
	most := int64(plans.MaxTime / unit)
	for i := range plan.Constraints {
		c, head := &plan.Constraints[i], r.within(0, int64(len(disjuncts)+1)*constraintFlags-1)
		c.Expectation = head&isExpectation != 0
		if head&hasName != 0 {
			c.Name = r.text()
		}
		if head&hasPriority != 0 {
			c.Priority = int(r.within(-1<<31, 1<<31-1))
		}
		c.Any, disjuncts = slices.Clip(disjuncts[:head/constraintFlags]), disjuncts[head/constraintFlags:]
		for k := range c.Any {
			count := r.within(0, int64(len(bounds)))
			c.Any[k], bounds = slices.Clip(bounds[:count]), bounds[count:]
			for j := range c.Any[k] {
				from, to := r.within(0, events), r.within(0, (events+1)*boundFlags-1)
				b := &c.Any[k][j]
				*b = plans.Bound{From: name(from), To: name(to / boundFlags), Min: -plans.Forever, Max: plans.Forever}
				if to&hasMin != 0 {
					b.Min = unit * plans.Time(r.within(-most, most))
				}
				if to&hasMax != 0 {
					b.Max = unit * plans.Time(r.within(-most, most))
				}
			}
		}
	}
	return !r.damaged && len(r.data)+len(disjuncts)+len(bounds) == 0
}
