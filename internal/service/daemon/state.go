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
	// roles are those of the plan as amended.
	roles roles
	// now is the time of the last step, and wake that of the next.
	now, wake plans.Time
	// quiet lists the steps since the last entry. They had no input and no
	// records, so nobody can tell if a crash loses them.
	quiet []journal.Step
	// outbox lists the journalled records that are not published yet.
	outbox []outgoing

	// places says, by seq, whom each record is for and where the journal has it.
	places []place
	// lastFor has the seq of each agent's last record.
	lastFor map[plans.Agent]dispatch.Seq
	// amended has the seq of the amend record of each request id.
	amended              map[string]dispatch.Seq
	notices              []dispatch.Record
	risk                 risk
	happened, amendments int
	outcome              client.State
}

type place struct {
	agent plans.Agent
	after journal.Position
}

type outgoing struct {
	record   dispatch.Record
	previous dispatch.Seq
	// due is the real instant at which the record's step should have been taken.
	due time.Time
}

func newState(plan *sharedPlan, options dispatch.Options, clock clock.Scaled, machine *dispatch.Machine) *state {
	return &state{
		plan: plan, options: options, clock: clock, machine: machine, roles: plan.roles, now: -plans.MaxTime,
		lastFor: map[plans.Agent]dispatch.Seq{}, amended: map[string]dispatch.Seq{},
	}
}

func (s *state) over() bool { return s.outcome != "" }

func (s *state) lastSeq() dispatch.Seq { return dispatch.Seq(len(s.places)) }

// note takes in a journalled step, whose entry follows the position after.
func (s *state) note(step journal.Step, after journal.Position, due time.Time) {
	s.now = step.Now
	s.risk.pass(step.Now)
	for _, record := range step.Records {
		s.places = append(s.places, place{record.Agent, after})
		s.outbox = append(s.outbox, outgoing{record, s.lastFor[record.Agent], due})
		s.lastFor[record.Agent] = record.Seq
		s.risk.note(record)
		switch record.Type {
		case dispatch.TypeFire, dispatch.TypeReport, dispatch.TypeImplied:
			if record.Corrects == nil {
				s.happened++
			}
			continue
		case dispatch.TypeAmend:
			s.amendments++
			s.amended[step.RequestID] = record.Seq
			s.roles = nil
		case dispatch.TypeDone:
			s.outcome = outcomeOf(record)
		}
		s.notices = append(s.notices[max(0, len(s.notices)+1-maxNotices):], record)
	}
}

func (s *state) currentRoles() roles {
	if s.roles == nil {
		s.roles = rolesOf(s.machine.Catalog().Compact())
	}
	return s.roles
}

func outcomeOf(done dispatch.Record) client.State {
	switch {
	case done.Cancelled:
		return client.Cancelled
	case len(done.Broken) > 0:
		return client.Broken
	}
	return client.Met
}

func (s *state) status(id client.RunID) *client.Status {
	plan := s.machine.Catalog().Compact()
	status := &client.Status{
		Run: id, PlanName: plan.Name, State: s.outcome, Policy: cmp.Or(s.options.Policy, dispatch.Robust),
		Clock: s.clock, Starts: plan.Starts, Now: s.now, Deadline: plans.Forever,
		Happened: s.happened, Events: len(plan.Events), LastSeq: s.lastSeq(), Amendments: s.amendments,
	}
	if !s.over() {
		status.State, status.Trouble, status.Deadline = s.risk.state()
	}
	return status
}

// published dresses a record for subscribers. Every daemon does so alike.
func published(record dispatch.Record, id client.RunID, clock clock.Scaled) client.Record {
	return client.Record{Record: record, Run: id, Time: clock.Instant(record.At).Truncate(time.Millisecond).UTC()}
}
