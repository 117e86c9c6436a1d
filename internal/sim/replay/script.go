package replay

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// Script is a world that makes the reports it was given. Every other observed
// event takes its nominal time.
type Script struct {
	Inbox
	// takes gives the duration of an event that has no report.
	takes   func(event plans.EventName, nominal plans.Time) plans.Time
	machine *dispatch.Machine
	trips   *Trips
	// followers lists the observed events that each event sets off.
	followers map[plans.EventName][]plans.Event
	// cues holds the reports whose times count from another event.
	cues map[plans.EventName][]cue
	// times is when events really take place, which the dispatcher may learn later.
	times plans.Times
	// nominal holds the reports on their way that nobody gave. A truck that the
	// given reports show elsewhere does not make them.
	nominal map[plans.EventName]dispatch.Report
	// strayed marks the arrivals that have been put off like that.
	strayed map[plans.EventName]bool
	// paused holds what is left of the drives that a pause has interrupted.
	paused map[plans.EventName]plans.Time
	// cued holds the last report that a cue has posted for an event.
	cued map[plans.EventName]dispatch.Report
	// catalog is the plan that it has taken in.
	catalog *plans.Catalog
}

// cue is a report that waits for the event that sets it off.
type cue struct {
	takes plans.Time
	// beyondNominal counts takes on top of the nominal time, which for a drive
	// depends on the stop before.
	beyondNominal bool
	// The report is received after delay, and not before notBefore.
	delay, notBefore plans.Time
	// report lacks only its time.
	report dispatch.Report
}

// NewScript returns the world of a reports file, for a machine before its first step.
func NewScript(machine *dispatch.Machine, file string, lines []plans.ReportLine) (*Script, error) {
	s := newScript(machine)
	for _, line := range lines {
		var received plans.Time
		if line.Received != nil {
			received = *line.Received
		}
		report := dispatch.Report{Event: line.Event, Correction: line.Correction, Outcome: line.Outcome, Note: line.Note}
		switch {
		case line.Amend != nil:
			s.post(*line.At, dispatch.Input{Amendment: line.Amend})
		case line.At == nil:
			s.cues[line.Event] = append(s.cues[line.Event], cue{takes: *line.Takes, notBefore: received, report: report})
		case line.Received != nil && received < *line.At:
			cause := fmt.Errorf("%s is received at %s, before it takes place at %s", line.Event, instant(machine, received), instant(machine, *line.At))
			return nil, &plans.FileError{File: file, Line: line.Line, Cause: cause}
		case line.Expected != nil:
			report.At, report.Expected = *line.Expected, true
			s.Post(max(received, *line.At), report)
		default:
			report.At = *line.At
			s.report(max(received, *line.At), report)
		}
	}
	s.followPlan()
	return s, nil
}

// NewVaried returns a world with no given reports, in which takes says how long
// each observed event really takes. It is asked once, when the event is set off.
func NewVaried(machine *dispatch.Machine, takes func(event plans.EventName, nominal plans.Time) plans.Time) *Script {
	s := newScript(machine)
	s.takes = takes
	s.followPlan()
	return s
}

func newScript(machine *dispatch.Machine) *Script {
	return &Script{
		takes:   func(_ plans.EventName, nominal plans.Time) plans.Time { return nominal },
		machine: machine,
		trips:   NewTrips(machine.Catalog().Compact()),
		cues:    map[plans.EventName][]cue{},
		times:   plans.Times{plans.Start: 0},
		nominal: map[plans.EventName]dispatch.Report{},
		strayed: map[plans.EventName]bool{},
		paused:  map[plans.EventName]plans.Time{},
		cued:    map[plans.EventName]dispatch.Report{},
	}
}

// Observe sets off what follows from a firing or an amendment.
func (s *Script) Observe(record dispatch.Record) error {
	if s.catalog != s.machine.Catalog() {
		s.trips.Amend(s.machine.Catalog().Compact())
		s.followPlan()
	}
	s.pause(record)
	switch record.Type {
	case dispatch.TypeFire:
		s.times[record.Event] = record.At
		if answer, nominal, isOrder := s.trips.OrderAt(record.Event, record.At); isOrder {
			s.setOff(answer, record.At, nominal)
		}
		s.setOffFollowers(record.Event)
	case dispatch.TypeReport:
		delete(s.nominal, record.Event)
	case dispatch.TypeImplied:
		if _, known := s.times[record.Event]; s.recall(record.Event) || !known {
			s.times[record.Event] = record.At
		}
		if arrival, strayed := s.trips.Stray(record); strayed && s.recall(arrival) {
			s.strayed[arrival] = true
		}
		s.setOffFollowers(record.Event)
	case dispatch.TypeReroute:
		if !s.trips.Resumed(record) {
			break
		}
		if arrival, nominal, _ := s.trips.OrderAt(record.Events[0], record.At); s.strayed[arrival] {
			delete(s.strayed, arrival)
			delete(s.times, arrival)
			s.setOff(arrival, record.At, nominal)
		}
	case dispatch.TypeWithdraw:
		arrival := Arrival(record.Event)
		s.recall(arrival)
		s.unpost(s.cued[arrival])
		if _, cued := s.cued[arrival]; cued || s.times[arrival] <= record.At {
			delete(s.times, arrival)
		}
		if done := plans.EventName(strings.TrimSuffix(string(arrival), "arrive") + "done"); !s.recall(done) {
			s.unpost(s.cued[done]) // that of a break
		}
		delete(s.times, record.Event)
		delete(s.paused, arrival)
	case dispatch.TypeExpect:
		if s.recall(record.Event) {
			s.postNominal(record.Event, max(record.At, *record.Expected))
		}
	}
	return nil
}

// pause halts a truck's drive for as long as it pauses by the roadside.
func (s *Script) pause(record dispatch.Record) {
	if record.Type == dispatch.TypeReport || record.Type == dispatch.TypeImplied {
		delete(s.paused, record.Event)
	}
	arrival, interrupts := s.trips.Interrupts(record.Event)
	switch left, paused := s.paused[arrival]; {
	case !interrupts:
	case record.Type == dispatch.TypeFire && s.recall(arrival):
		s.paused[arrival] = max(0, s.times[arrival]-record.At)
	case paused && (record.Type == dispatch.TypeReport || record.Type == dispatch.TypeImplied):
		delete(s.paused, arrival)
		s.postNominal(arrival, record.At+left)
	}
}

func (s *Script) postNominal(event plans.EventName, at plans.Time) {
	s.nominal[event], s.cued[event] = dispatch.Report{Event: event, At: at}, dispatch.Report{Event: event, At: at}
	s.report(at, s.nominal[event])
}

// followPlan takes in the plan as it now is, and sets off what is due in it.
func (s *Script) followPlan() {
	s.catalog = s.machine.Catalog()
	events := s.catalog.Compact().Events
	s.followers = map[plans.EventName][]plans.Event{}
	for _, event := range events {
		if event.After != nil {
			s.followers[event.After.Event] = append(s.followers[event.After.Event], event)
		}
	}
	s.setOffFollowers(plans.Start)
	for _, event := range events {
		s.setOffFollowers(event.Name)
	}
}

func (s *Script) setOffFollowers(event plans.EventName) {
	at, known := s.times[event]
	if !known {
		return
	}
	for _, follower := range s.followers[event] {
		nominal := plans.Forever
		if after := follower.After; !after.Max.Open() {
			nominal = (after.Min + after.Max) / 2
		}
		s.setOff(follower.Name, at, nominal)
	}
}

// setOff posts an event's reports once. nominal is plans.Forever if it has no nominal time.
func (s *Script) setOff(event plans.EventName, from, nominal plans.Time) {
	cues := s.cues[event]
	delete(s.cues, event)
	if len(cues) == 0 {
		if _, settled := s.times[event]; settled || nominal.Open() {
			return
		}
		s.postNominal(event, from+s.takes(event, nominal))
	}
	for _, c := range cues {
		if c.beyondNominal {
			c.takes = max(0, c.takes+nominal)
		}
		c.report.Event, c.report.At = event, from+c.takes
		s.cued[event] = c.report
		s.report(max(c.report.At+c.delay, c.notBefore), c.report)
	}
	s.setOffFollowers(event)
}

// recall takes back a nominal report that is on its way, and reports whether there was one.
func (s *Script) recall(event plans.EventName) bool {
	report, posted := s.nominal[event]
	if posted {
		delete(s.nominal, event)
		s.unpost(report)
	}
	return posted
}

// report posts a report. Of several for one event, the last is taken for the truth.
func (s *Script) report(received plans.Time, report dispatch.Report) {
	s.times[report.Event] = report.At
	s.Post(received, report)
}
