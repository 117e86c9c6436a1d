package referee

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Audit judges a run of a fleet that changes, from the plan as written and the
// records. It knows one kind of goods, and deliveries that take all that their
// pickups load.
type Audit struct {
	// Roomy says that some truck has room for all that can move.
	Roomy bool

	handover  bool
	openUntil plans.Time
	links     []plans.Constraint
	title     func(plans.ConstraintIndex) string
	jobs      map[plans.StopName]*job
	vans      map[plans.Agent]*van
	roads     roads
	times     plans.Times
	now       plans.Time
	seq       dispatch.Seq
	// asked is the amendment of this step, if it has one.
	asked  plans.Amendment
	faults []string
}

// job is a stop and what has become of it.
type job struct {
	plans.Stop
	// truck has it, or is empty. aboard has had its goods from the start.
	truck, aboard plans.Agent
	gaveUp        []plans.Agent
	pickups       []plans.StopName
	// ended is set once its done is on record, and failed if it loaded nothing.
	ended, failed bool
	// loaded is what it has put on board that nothing has delivered.
	loaded int64
}

// van is a truck and what it has done.
type van struct {
	plans.Tour
	removed, begun bool
	load           int64
	served         int
	// sent lists the stops that it was sent to, in order.
	sent []*job
	// homeward lists its drives to the end of its tour.
	homeward []homeDrive
}

// NewAudit returns an audit before the first step. title names a constraint.
func NewAudit(plan *plans.Plan, title func(plans.ConstraintIndex) string) *Audit {
	a := &Audit{
		handover: plan.Handover, openUntil: plan.OpenUntil, links: plan.Constraints, title: title, roads: readRoads(plan.Tours[0].Travel),
		jobs: map[plans.StopName]*job{}, vans: map[plans.Agent]*van{}, times: plans.Times{plans.Start: 0},
	}
	for _, tour := range plan.Tours {
		a.addVan(tour)
	}
	return a
}

func (a *Audit) addVan(tour plans.Tour) {
	a.vans[tour.Truck] = &van{Tour: tour}
	for _, stop := range tour.Stops {
		a.addJob(stop, tour.Truck)
	}
}

func (a *Audit) addJob(stop plans.Stop, truck plans.Agent) *job {
	j := &job{Stop: stop, truck: truck}
	if stop.PickedUpAt != "" {
		j.pickups = append([]plans.StopName{stop.PickedUpAt}, stop.AlsoPickedUpAt...)
	}
	a.jobs[stop.Name] = j
	return j
}

func (a *Audit) fault(format string, args ...any) {
	a.faults = append(a.faults, fmt.Sprintf(format, args...))
}

// Step takes the records of one step, and returns what is wrong so far.
func (a *Audit) Step(now plans.Time, records []dispatch.Record) error {
	a.now, a.asked = now, plans.Amendment{}
	for _, r := range records {
		a.seq++
		if r.Seq != a.seq {
			a.fault("record %d is numbered %d", a.seq, r.Seq)
		}
		switch r.Type {
		case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
			a.event(r)
		case dispatch.TypeWithdraw:
			a.withdraw(r)
		case dispatch.TypeAmend:
			a.amend(r)
		case dispatch.TypeHandover:
			a.move(r)
		case dispatch.TypeDone:
			a.noteHomeward()
			a.end(r)
		}
	}
	a.noteHomeward()
	if len(a.faults) > 0 {
		slices.Sort(a.faults)
		return fmt.Errorf("%s", strings.Join(a.faults, "; "))
	}
	return nil
}

func (a *Audit) jobOf(e plans.EventName) (*job, string) {
	dot := strings.LastIndexByte(string(e), '.')
	return a.jobs[plans.StopName(e[:dot])], string(e[dot:])
}

func (a *Audit) at(j *job, step string) (plans.Time, bool) {
	at, known := a.times[event(j.Name, step)]
	return at, known
}

func (a *Audit) has(j *job, step string) bool {
	_, known := a.at(j, step)
	return known
}

func (a *Audit) event(r dispatch.Record) {
	j, step := a.jobOf(r.Event)
	if j == nil || j.truck != r.Agent || r.Agent == "" {
		a.fault("%s goes to %q, which does not have the stop", r.Event, r.Agent)
		return
	}
	v, again := a.vans[j.truck], a.has(j, step)
	a.times[r.Event] = r.At
	if r.Type == dispatch.TypeFire {
		a.order(v, j, step, again)
	}
	if step == leave && !again {
		a.setOff(v, j)
	}
	if step == done && !j.ended {
		j.ended, j.failed = true, j.failed || r.Outcome == plans.Failed
		a.serve(v, j)
	}
	if r.Outcome == plans.Failed && r.Message != "" {
		a.fault("the failure of %s is not taken in: %s", j.Name, r.Message)
	}
	a.strand(r.Stranded)
}

func (a *Audit) order(v *van, j *job, step string, again bool) {
	switch {
	case again:
		a.fault("%s%s is fired twice with no withdrawal", j.Name, step)
	case v.removed:
		a.fault("%s%s is an order to %s, which was removed", j.Name, step, v.Truck)
	case slices.ContainsFunc(j.Needs, func(s plans.Skill) bool { return !slices.Contains(v.Skills, s) }):
		a.fault("%s lacks the skills for %s", v.Truck, j.Name)
	case step == leave && !j.Anywhere && slices.ContainsFunc(v.sent, func(o *job) bool { return !o.Anywhere && !o.ended }):
		a.fault("%s is sent to %s before it is done with the stop before", v.Truck, j.Name)
	case step == begin && !j.Anywhere && slices.ContainsFunc(v.sent, func(o *job) bool { return o.Anywhere && !o.ended }):
		a.fault("%s is to serve %s during a pause", v.Truck, j.Name)
	}
}

func (a *Audit) withdraw(r dispatch.Record) {
	j, step := a.jobOf(r.Event)
	if v := a.vans[r.Agent]; j == nil || step != leave || !v.removed || !slices.Contains(v.sent, j) || a.has(j, begin) && j.Place != "" {
		a.fault("%s is withdrawn from %s without cause", r.Event, r.Agent)
		return
	}
	a.vans[r.Agent].sent = slices.DeleteFunc(a.vans[r.Agent].sent, func(o *job) bool { return o == j })
	delete(a.times, r.Event)
	delete(a.times, event(j.Name, arrive))
	delete(a.times, event(j.Name, begin))
}

func (a *Audit) names() []plans.StopName { return slices.Sorted(maps.Keys(a.jobs)) }
