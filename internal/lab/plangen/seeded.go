package plangen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// seeded builds one plan from a seed. Its numbers count in the plan's unit.
type seeded struct {
	*plans.Plan
	random *rand.Rand
}

func newSeeded(seed uint64, name string, unit plans.Time) seeded {
	return seeded{&plans.Plan{Name: name, Unit: unit}, rand.New(rand.NewPCG(seed, 0))}
}

func (s seeded) between(least, most int) plans.Time {
	return plans.Time(least+s.random.IntN(most-least+1)) * s.Unit
}

func (s seeded) event(name string) plans.Event {
	s.Events = append(s.Events, plans.Event{Name: plans.EventName(name)})
	return s.Events[len(s.Events)-1]
}

func during(event plans.Event, opens, closes plans.Time) plans.Bound {
	return plans.Bound{From: plans.Start, To: event.Name, Min: opens, Max: closes}
}

// operation keeps a machine busy from an event on.
type operation struct {
	begins plans.Event
	takes  plans.Time
}

// join adds an operation to a machine, which does one at a time.
func (s seeded) join(machine []operation, o operation) []operation {
	for _, other := range machine {
		require(s.Plan, follows(other.begins, o.begins, other.takes), follows(o.begins, other.begins, o.takes))
	}
	return append(machine, o)
}

// Shop returns a job shop: each job visits every machine once, in an order of its
// own, for 1 to 99 minutes. All must end within percent of the work of the busiest
// machine or the longest job, so below 100 it has no schedule.
func Shop(seed uint64, jobs, machines, percent int) *plans.Plan {
	s := newSeeded(seed, fmt.Sprintf("shop-%dx%d-%d", jobs, machines, percent), plans.Minute)
	queues, work := make([][]operation, machines), make([]plans.Time, machines)
	lasts := make([]operation, jobs)
	var most plans.Time
	for job := range jobs {
		var length plans.Time
		for step, machine := range s.random.Perm(machines) {
			o := operation{s.event(fmt.Sprintf("j%d_%d", job, step)), s.between(1, 99)}
			if step > 0 {
				require(s.Plan, follows(lasts[job].begins, o.begins, lasts[job].takes))
			}
			lasts[job], queues[machine] = o, s.join(queues[machine], o)
			length, work[machine] = length+o.takes, work[machine]+o.takes
			most = max(most, length, work[machine])
		}
	}
	makespan := most / s.Unit * plans.Time(percent) / 100 * s.Unit
	for _, last := range lasts {
		require(s.Plan, during(last.begins, -plans.Forever, makespan-last.takes))
	}
	return s.Plan
}

// Dock returns trucks that each need one dock for 20 to 40 minutes. It is open for
// the sum of those and spare, so the plan has a schedule unless spare is negative.
func Dock(seed uint64, trucks int, spare plans.Time) *plans.Plan {
	s := newSeeded(seed, fmt.Sprintf("dock-%d-full", trucks), plans.Minute)
	if spare < 0 {
		s.Name = fmt.Sprintf("dock-%d-short", trucks)
	}
	var dock []operation
	closes := spare
	for truck := range trucks {
		dock = s.join(dock, operation{s.event(fmt.Sprint("t", truck)), s.between(20, 40)})
		closes += dock[truck].takes
	}
	for _, o := range dock {
		require(s.Plan, during(o.begins, -plans.Forever, closes-o.takes))
	}
	return s.Plan
}

// Dense returns a random DTP with density constraints for each of at least two
// events. Each is a choice of two bounds, from -100 to 100 ms, between random pairs.
// At a density of 6 to 7 such plans turn from feasible to infeasible, and are hardest.
func Dense(seed uint64, events, density int) *plans.Plan {
	s := newSeeded(seed, fmt.Sprintf("dtp-n%d-r%d", events, density), plans.Millisecond)
	for i := range events {
		s.event(fmt.Sprint("x", i))
	}
	bound := func() plans.Bound {
		pair := s.random.Perm(events)
		return follows(s.Events[pair[0]], s.Events[pair[1]], s.between(-100, 100))
	}
	for range events * density {
		require(s.Plan, bound(), bound())
	}
	return s.Plan
}

// Rounds returns independent trucks with stops in any order, written as choices
// between pairs. Each window is width long and holds the stop's time in the listed
// order, so the plan has a schedule. Wider windows give more labelings.
func Rounds(seed uint64, trucks, stops int, width plans.Time) *plans.Plan {
	s := newSeeded(seed, fmt.Sprint("tour-", stops), plans.Minute)
	if trucks > 1 {
		s.Name = fmt.Sprintf("fleet-%dx%d", trucks, stops)
	}
	type stop struct {
		in, out plans.Event
		x, y    plans.Time
	}
	drive := func(a, b stop) plans.Time { return max(a.x-b.x, b.x-a.x) + max(a.y-b.y, b.y-a.y) }
	for truck := range trucks {
		var route []stop
		var now plans.Time
		for i := range stops {
			name := fmt.Sprintf("t%d_s%d", truck, i)
			next, service := stop{s.event(name + "_in"), s.event(name + "_out"), s.between(0, 15), s.between(0, 15)}, s.between(5, 15)
			if i > 0 {
				now += drive(route[i-1], next)
			}
			opens := max(0, now-s.between(0, int(width/s.Unit)))
			require(s.Plan, during(next.in, opens, opens+width))
			require(s.Plan, plans.Bound{From: next.in.Name, To: next.out.Name, Min: service, Max: service + 30*s.Unit})
			for _, other := range route {
				require(s.Plan, follows(other.out, next.in, drive(other, next)), follows(next.out, other.in, drive(other, next)))
			}
			route, now = append(route, next), now+service+s.between(0, 10)
		}
	}
	return s.Plan
}

// Durations returns a chain of activities that are each either short or long.
// All must end by a time that leaves room for most of the long ones.
func Durations(seed uint64, activities int) *plans.Plan {
	s := newSeeded(seed, fmt.Sprint("tcsp-", activities), plans.Second)
	var last plans.Event
	var deadline plans.Time
	for i := range activities {
		begins, ends := s.event(fmt.Sprintf("a%d_s", i)), s.event(fmt.Sprintf("a%d_e", i))
		short := plans.Bound{From: begins.Name, To: ends.Name, Min: s.between(1, 6)}
		short.Max = short.Min + s.between(1, 3)
		long := short
		long.Min = short.Max + s.between(1, 4)
		long.Max = long.Min + s.between(1, 3)
		require(s.Plan, short, long)
		if i > 0 {
			require(s.Plan, follows(last, begins, 0))
		}
		last = ends
		deadline += long.Min
		if i%3 == 0 {
			deadline -= long.Min - short.Min
		}
	}
	require(s.Plan, during(last, 0, deadline))
	return s.Plan
}

// ReportServices leaves the end of each service to the world. A service is
// a plain range between two events, and is expected to take up to half over its least.
func ReportServices(plan *plans.Plan) *plans.Plan {
	reported := &plans.Plan{Name: plan.Name, Unit: plan.Unit, Events: slices.Clone(plan.Events)}
	for _, c := range plan.Constraints {
		b := c.Any[0][0]
		if len(c.Any) > 1 || b.From == plans.Start || b.Min <= 0 || b.Max.Open() {
			reported.Constraints = append(reported.Constraints, c)
			continue
		}
		end := &reported.Events[slices.IndexFunc(plan.Events, func(e plans.Event) bool { return e.Name == b.To })]
		end.Observed, end.After = true, &plans.After{Event: b.From, Min: b.Min, Max: b.Min * 3 / 2}
	}
	return reported
}
