package dispatch_test

import (
	"errors"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// anyAmendment draws one change of any kind. It need not be valid.
func (r *trialRun) anyAmendment() plans.Amendment {
	plan := r.machine.Plan()
	event := rapid.SampledFrom(plan.Events).Draw(r.T, "event").Name
	ref := plans.ConstraintRef{Index: plans.ConstraintIndex(plangen.Uniform(r.T, "constraint", max(0, len(plan.Constraints)-1)))}
	switch plangen.Uniform(r.T, "change", 6) {
	case 0:
		return plans.Amendment{Holds: []plans.Hold{{Event: event, Until: r.now + r.Span(r.T, "hold", 6)}}}
	case 1:
		return plans.Amendment{AddConstraints: []plans.Constraint{r.Constraint(r.T)}}
	case 2:
		return plans.Amendment{RemoveConstraints: []plans.ConstraintRef{ref}}
	case 3:
		return plans.Amendment{ReplaceConstraints: []plans.Replacement{{Constraint: ref, With: r.Constraint(r.T)}}}
	case 4:
		return plans.Amendment{Pins: []plans.Pin{{Constraint: ref, Disjunct: plangen.Uniform(r.T, "disjunct", 1)}}}
	case 5:
		return plans.Amendment{RemoveEvents: []plans.EventName{event}}
	}
	added := plans.Event{Name: event + "+", Observed: rapid.Bool().Draw(r.T, "observed")}
	link := plans.Bound{From: event, To: added.Name, Min: r.Grain, Max: r.Grain + r.Span(r.T, "within", 6)}
	return plans.Amendment{AddEvents: []plans.Event{added}, AddConstraints: []plans.Constraint{{Any: []plans.Disjunct{{link}}}}}
}

// amendBesideTwin holds a dry run and the amendment itself to a twin that is
// built afresh from the amended plan.
func (r *trialRun) amendBesideTwin(amendment plans.Amendment) {
	in := dispatch.Input{Amendment: &amendment}
	dryRun, errDry := r.machine.Situation().Amend(amendment)
	amended, invalid := r.machine.Plan().Amend(amendment, r.facts)
	if invalid == nil {
		r.Log("amended", plangen.Describe(amended))
		if twin := r.twinOf(amended); twin.Suppose(r.now, r.facts).Feasible() {
			r.check(errDry)
			r.twin, r.Plan = twin, amended
			q := r.everyQuestion()
			r.agreesInFull(q, r.ask(dryRun, q), twin.Suppose(r.now, r.facts))
			r.stepBesideTwin(r.now, in)
			return
		}
	}
	_, errStep := r.step(r.now, in)
	for _, err := range []error{errDry, errStep} {
		if _, infeasible := errors.AsType[*dispatch.InfeasibleError](err); err == nil || infeasible != (invalid == nil) {
			r.Fatalf("amendment %+v should be refused (invalid: %v), but the error is %v", amendment, invalid, err)
		}
	}
	r.stepBesideTwin(r.now, dispatch.Input{})
}

func TestAmendedRunAnswersLikeAFreshOne(t *testing.T) {
	plangen.Check(t, func(rt *rapid.T) {
		shape := trialFeasible
		shape.After = false // a live run may drop a range where the twin cannot
		run := drawTrial(rt, shape).start(dispatch.Options{Policy: dispatch.Earliest})
		run.stepBesideTwin(0, dispatch.Input{})
		for amendments := 0; amendments < 4 && !run.last.Done; {
			if plangen.OneIn(rt, "move on", 3) {
				now, reports := run.kindMove()
				run.stepBesideTwin(now, dispatch.Input{Reports: reports})
			} else {
				run.amendBesideTwin(run.anyAmendment())
				amendments++
			}
		}
		run.finishBesideTwin()
	})
}
