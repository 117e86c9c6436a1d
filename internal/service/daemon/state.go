package daemon

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/clock"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

// maxNotices is how many of its latest notices a run keeps in memory.
const maxNotices = 50

// state is what a started run has in memory. All of it follows from the journal.
type state struct {
	plan    *sharedPlan
	options dispatch.Options
	clock   clock.Scaled
	machine *dispatch.Machine
	// adopted is set if the machine took over records that it would not have decided.
	adopted bool
	// version is that of the journal's last entry.
	version  journal.Version
	revision revision
	// roles are those of the revision.
	roles roles
	// now is the time of the last step, and wake that of the next.
	now, wake plans.Time
	// quiet lists the steps since the last entry. They made no records, so they can wait for
	// the next entry: nobody could tell if a crash lost them.
	quiet []journal.Step
	// newRecords has the records of the last step, until afterStep has dealt with them.
	newRecords []dispatch.Record
	// stepTime is about how long it would take to take the steps again.
	stepTime time.Duration
	// entries counts those in the journal.
	entries int
	// retimed lists the trucks whose new times the adviser has yet to hear of.
	retimed []plans.Agent

	// recordIndex says, by seq, whom each record is for and which entry has it.
	recordIndex []recordLocation
	lastFor     journal.Previous
	// amended has the reply to the amendment of each request id.
	amended map[string]client.Amended
	// implied holds the events whose times nobody has fired or reported.
	implied              map[plans.EventName]bool
	notices              []dispatch.Record
	risk                 risk
	happened, amendments int
	outcome              client.State
}

type recordLocation struct {
	agent plans.Agent
	entry int
}

func newState(plan *sharedPlan, options dispatch.Options, clock clock.Scaled, machine *dispatch.Machine) *state {
	return &state{
		plan: plan, options: options, clock: clock, machine: machine, roles: plan.roles, now: -plans.MaxTime,
		revision: revision{catalog: plan.compiled.Catalog()},
		lastFor:  journal.Previous{}, amended: map[string]client.Amended{}, implied: map[plans.EventName]bool{},
	}
}

func (s *state) over() bool { return s.outcome != "" }

func (s *state) currentPlan() *plans.Plan { return s.machine.Catalog().Compact() }

func (s *state) lastSeq() dispatch.Seq { return dispatch.Seq(len(s.recordIndex)) }

// recordStep updates the state with a step of the entry that is being added.
func (s *state) recordStep(step journal.Step) {
	s.now = step.Now
	s.risk.dropExpired(step.Now)
	for _, record := range step.Records {
		s.recordIndex = append(s.recordIndex, recordLocation{record.Agent, s.entries})
		s.lastFor[record.Agent] = record.Seq
		s.risk.observe(record, s.roles.hasTour(record.Agent))
		switch record.Type {
		case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
			if record.Corrects == nil {
				s.happened++
			}
			if record.Type == dispatch.TypeImplied {
				s.implied[record.Event] = true
			} else {
				delete(s.implied, record.Event)
			}
			if record.Outcome == "" && record.Note == "" {
				continue
			}
		case dispatch.TypeExpect:
			continue // Trucks may send so many that they would crowd out the notices.
		case dispatch.TypeAmend:
			s.amendments++
			// An amend record with an agent is a driver's rest, which may fall due in the same step.
			if record.Agent == "" {
				s.amended[step.RequestID] = client.Amended{Seq: record.Seq, Placing: unlessEmpty(record.Placing)}
			}
		case dispatch.TypeDone:
			s.outcome = outcomeOf(record)
		}
		s.notices = append(s.notices[max(0, len(s.notices)+1-maxNotices):], record)
	}
}

// doneRecord returns the last record of a run that is over.
func (s *state) doneRecord() dispatch.Record { return s.notices[len(s.notices)-1] }

// broken names what a run that is over has broken.
func (s *state) broken() (cited []dispatch.Cited) {
	if s.over() {
		for _, index := range s.doneRecord().Broken {
			cited = append(cited, dispatch.Cited{Index: index, Name: s.machine.Catalog().Title(index)})
		}
	}
	return cited
}

func outcomeOf(done dispatch.Record) client.State {
	switch {
	case done.Cancelled:
		return client.Cancelled
	case len(done.Broken)+len(done.Unserved) > 0:
		return client.Broken
	}
	return client.Met
}

func (s *state) status(id client.RunID) *client.Status {
	plan := s.currentPlan()
	status := &client.Status{
		Run: id, PlanName: plan.Name, State: s.outcome, Policy: cmp.Or(s.options.Policy, dispatch.Robust),
		Clock: s.clock, Starts: plan.Starts, Now: s.now, Deadline: plans.Forever,
		Happened: s.happened, Events: len(plan.Events) - eventsOfAStop*len(plan.Orders),
		LastSeq: s.lastSeq(), Amendments: s.amendments, PlanSeq: s.revision.seq,
	}
	if s.over() {
		status.Unserved = len(s.doneRecord().Unserved)
		return status
	}
	status.State, status.Trouble, status.Deadline = s.risk.state(s.machine)
	warnOfStranded(status, plan)
	return status
}

// revision is the plan as the daemon last saw it. Any step may change the plan:
// an amendment, a handover, a failed stop or a rest.
type revision struct {
	catalog *plans.Catalog
	// seq is that of the last record of the step that made it.
	seq dispatch.Seq
}

// updateRevision notes the plan after a step, and returns the one before if that was another.
func (s *state) updateRevision(records []dispatch.Record) (former *plans.Plan) {
	catalog := s.machine.Catalog()
	if catalog == s.revision.catalog {
		return nil
	}
	former = s.revision.catalog.Compact()
	s.revision.catalog = catalog
	if len(records) > 0 {
		s.revision.seq = records[len(records)-1].Seq
	}
	return former
}

// updateRoles brings up to date what depends on whose each event is.
func (s *state) updateRoles(former *plans.Plan) {
	plan := s.revision.catalog.Compact()
	s.roles = s.roles.updatedFor(plan)
	// The machine does not list a truck as retimed if it is left with no stop.
	for i, tour := range plan.Tours {
		same := i < len(former.Tours) && slices.EqualFunc(tour.Stops, former.Tours[i].Stops, func(a, b plans.Stop) bool { return a.Name == b.Name })
		if !same && !slices.Contains(s.retimed, tour.Truck) {
			s.retimed = append(s.retimed, tour.Truck)
		}
	}
}

// recount counts the facts anew. Removing a truck erases facts that no record names.
func (s *state) recount() {
	happened := func(event plans.EventName) bool {
		_, known := s.machine.Time(event)
		return known
	}
	s.happened = 0
	for _, event := range s.currentPlan().Events {
		if happened(event.Name) {
			s.happened++
		}
	}
	maps.DeleteFunc(s.implied, func(event plans.EventName, _ bool) bool { return !happened(event) })
}
