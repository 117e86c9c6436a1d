package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// project is a resource-constrained project. Its last job follows all the others, and takes no time.
type project struct {
	jobs       []job
	capacities []int
}

type job struct {
	duration int
	// successors are numbered from 1. demands has an amount for each resource.
	successors, demands []int
}

// parseProject reads PSPLIB's single-mode format.
func parseProject(text string) (project, error) {
	relations, requests, available := tableAfter(text, "PRECEDENCE RELATIONS:"), tableAfter(text, "REQUESTS/DURATIONS:"), tableAfter(text, "RESOURCEAVAILABILITIES:")
	if len(relations) == 0 || len(requests) != len(relations) || len(available) != 1 {
		return project{}, errors.New("want tables of precedences and of requests with a row for each job, and one row of availabilities")
	}
	// A row of either table begins with the job, its mode, and its number of successors or its duration.
	const leading = 3
	p := project{capacities: available[0]}
	for i, request := range requests {
		if len(request) != leading+len(p.capacities) || len(relations[i]) < leading {
			return project{}, fmt.Errorf("job %d has too few or too many columns", i+1)
		}
		p.jobs = append(p.jobs, job{request[leading-1], relations[i][leading:], request[leading:]})
	}
	return p, nil
}

// tableAfter returns the rows of numbers between a heading and the next line of stars.
func tableAfter(text, heading string) (rows [][]int) {
	_, table, _ := strings.Cut(text, heading)
	table, _, _ = strings.Cut(table, "*")
	for line := range strings.Lines(table) {
		var row []int
		for _, field := range strings.Fields(line) {
			number, err := strconv.Atoi(field)
			if err != nil {
				break
			}
			row = append(row, number)
		}
		if len(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// totalDuration is a makespan that is always feasible.
func (p project) totalDuration() (total int) {
	for _, j := range p.jobs {
		total += j.duration
	}
	return total
}

// plan has an event for the start of each job, and counts in minutes.
func (p project) plan(makespan int) *plans.Plan {
	plan := &plans.Plan{Name: "project", Unit: plans.Minute}
	start := func(number int) plans.EventName { return plans.EventName(fmt.Sprint("job", number)) }
	require := func(b plans.Bound) {
		plan.Constraints = append(plan.Constraints, plans.Constraint{Any: []plans.Disjunct{{b}}})
	}
	resources := make([]plans.Resource, len(p.capacities))
	for i, j := range p.jobs {
		name, lasts := start(i+1), plans.Time(j.duration)*plans.Minute
		plan.Events = append(plan.Events, plans.Event{Name: name})
		for _, successor := range j.successors {
			require(plans.Bound{From: name, To: start(successor), Min: lasts, Max: plans.Forever})
		}
		for k, amount := range j.demands {
			resources[k].Capacity = p.capacities[k]
			if amount > 0 && lasts > 0 {
				resources[k].Uses = append(resources[k].Uses, plans.Use{From: name, To: name, Lasts: lasts, Amount: amount})
			}
		}
	}
	require(plans.Bound{From: plans.Start, To: start(len(p.jobs)), Max: plans.Time(makespan) * plans.Minute})
	for _, r := range slices.DeleteFunc(resources, func(r plans.Resource) bool { return len(r.Uses) == 0 }) {
		plan.Constraints = append(plan.Constraints, plans.Constraint{Resource: &r})
	}
	return plan
}
