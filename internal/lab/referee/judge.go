package referee

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Judge follows the records of one run, and says when one is wrong.
type Judge struct {
	log
	name func(plans.ConstraintIndex) string
	seq  dispatch.Seq
	// givenUp holds the constraints that were told of and not restored since.
	givenUp map[string]bool
	// strayed is set once a truck has taken a step with no order.
	strayed bool
	ended   bool
	// Verdict is the sorted names in the done record.
	Verdict []string
}

// NewJudge returns the judge of a run that has no records yet. name tells the
// name of the constraint at an index.
func NewJudge(plan *plans.Plan, name func(plans.ConstraintIndex) string) *Judge {
	return &Judge{name: name, givenUp: map[string]bool{}, log: log{
		Rules: Read(plan), times: plans.Times{}, closedBy: map[plans.EventName]dispatch.RecordType{},
		truckOf: map[plans.StopName]plans.Agent{}, announced: Routes{},
	}}
}

// Amended takes in the plan that holds from the next step on.
func (j *Judge) Amended(plan *plans.Plan) { j.Rules = Read(plan) }

// Step judges the records of one step.
func (j *Judge) Step(now plans.Time, records []dispatch.Record) error {
	told := slices.Collect(maps.Keys(j.givenUp))
	for _, r := range records {
		if err := j.record(now, r); err != nil {
			return fmt.Errorf("record %d, %s %s: %w", r.Seq, r.Type, r.Event, err)
		}
	}
	for i, r := range records {
		if r.Type != dispatch.TypeViolation {
			continue
		}
		silent := !slices.ContainsFunc(records, func(other dispatch.Record) bool { return other.Type == dispatch.TypeReport && other.Agent == r.Agent })
		if err := errors.Join(sameFigure(r, records[i+1:]), j.supported(now, r, told, silent)); err != nil {
			return fmt.Errorf("record %d, violation: %w", r.Seq, err)
		}
	}
	return nil
}

func (j *Judge) record(now plans.Time, r dispatch.Record) error {
	j.seq++
	if r.Seq != j.seq || j.ended || r.At > now {
		return errors.New("out of sequence")
	}
	switch r.Type {
	case dispatch.TypeFire:
		return j.fire(now, r)
	case dispatch.TypeReport, dispatch.TypeImplied:
		return j.learn(r)
	case dispatch.TypeReroute:
		j.announce(r)
	case dispatch.TypeRepair, dispatch.TypeCleared:
		for _, index := range r.Restored {
			delete(j.givenUp, j.name(index))
		}
		for _, c := range r.GivenUp {
			j.givenUp[c.Name] = true
		}
	case dispatch.TypeDone:
		return j.end(r)
	}
	return nil
}

// learn holds a report or an implied time to closing its event once.
func (j *Judge) learn(r dispatch.Record) error {
	old, closed := j.times[r.Event]
	reported := j.closedBy[r.Event] == dispatch.TypeReport
	switch {
	case closed != (r.Corrects != nil), closed && old != *r.Corrects:
		return errors.New("does not say which time it corrects")
	case reported && r.Type == dispatch.TypeImplied:
		return errors.New("a guess replaces a report")
	case closed && old == r.At && (reported || r.Type == dispatch.TypeImplied):
		return errors.New("closes the event again")
	}
	j.strayed = j.strayed || r.Type == dispatch.TypeImplied
	j.close(r)
	return nil
}

func (j *Judge) end(r dispatch.Record) error {
	j.ended = true
	for _, e := range j.plan.Events {
		if _, closed := j.times[e.Name]; !closed {
			return fmt.Errorf("%s was never closed", e.Name)
		}
	}
	for _, index := range r.Broken {
		j.Verdict = append(j.Verdict, j.name(index))
	}
	slices.Sort(j.Verdict)
	listed, want := slices.DeleteFunc(slices.Clone(j.Verdict), j.unsure), slices.DeleteFunc(j.Broken(j.Day()), j.unsure)
	if !slices.Equal(listed, want) || !slices.IsSorted(r.Broken) {
		return fmt.Errorf("wrongly lists %q, and leaves out %q", Beyond(listed, want), Beyond(want, listed))
	}
	for _, name := range j.Verdict {
		if !j.givenUp[name] {
			return fmt.Errorf("%q is broken, but nobody was told", name)
		}
	}
	return nil
}
