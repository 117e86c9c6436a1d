package daemon

import (
	"cmp"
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
	// quiet lists the steps since the last entry. They had no input and no
	// records, so nobody can tell if a crash loses them.
	quiet []journal.Step
	// fresh has the records of the last step, until what follows from them is seen to.
	fresh []dispatch.Record
	// spent is about how long it would take to take the steps again.
	spent time.Duration
	// entries counts those in the journal.
	entries int
	// retimed lists the trucks whose new times the adviser has yet to hear of.
	retimed []plans.Agent

	// places says, by seq, whom each record is for and which entry has it.
	places  []place
	lastFor journal.Previous
	// amended has the reply to the amendment of each request id.
	amended map[string]client.Amended
	// implied holds the events whose times nobody has fired or reported.
	implied              map[plans.EventName]bool
	notices              []dispatch.Record
	risk                 risk
	happened, amendments int
	outcome              client.State
}

type place struct {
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

func (s *state) lastSeq() dispatch.Seq { return dispatch.Seq(len(s.places)) }

// note takes in a step of the next entry.
func (s *state) note(step journal.Step) {
	s.now = step.Now
	s.risk.pass(step.Now)
	for _, record := range step.Records {
		s.places = append(s.places, place{record.Agent, s.entries})
		s.lastFor[record.Agent] = record.Seq
		s.risk.note(record, s.roles.hasTour(record.Agent))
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
			// One with an agent is a rest, which may fall due in the operator's step.
			if record.Agent == "" {
				s.amended[step.RequestID] = client.Amended{Seq: record.Seq, Placing: unlessEmpty(record.Placing)}
			}
		case dispatch.TypeDone:
			s.outcome = outcomeOf(record)
		}
		s.notices = append(s.notices[max(0, len(s.notices)+1-maxNotices):], record)
	}
}

// done returns the last record of a run that is over.
func (s *state) done() dispatch.Record { return s.notices[len(s.notices)-1] }

// broken names what a run that is over has broken.
func (s *state) broken() (cited []dispatch.Cited) {
	if s.over() {
		for _, index := range s.done().Broken {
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
	plan := s.machine.Catalog().Compact()
	status := &client.Status{
		Run: id, PlanName: plan.Name, State: s.outcome, Policy: cmp.Or(s.options.Policy, dispatch.Robust),
		Clock: s.clock, Starts: plan.Starts, Now: s.now, Deadline: plans.Forever,
		Happened: s.happened, Events: len(plan.Events) - eventsOfAStop*len(plan.Orders),
		LastSeq: s.lastSeq(), Amendments: s.amendments, PlanSeq: s.revision.seq,
	}
	if s.over() {
		status.Unserved = len(s.done().Unserved)
		return status
	}
	status.State, status.Trouble, status.Deadline = s.risk.state(s.machine)
	noteStranded(status, plan)
	return status
}
