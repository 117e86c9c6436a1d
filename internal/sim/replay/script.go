package replay

import (
	"fmt"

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
	// deferred holds the reports whose times count from another event.
	deferred map[plans.EventName][]deferred
	// times is when events really take place, which the dispatcher may learn later.
	times plans.Times
	// nominal holds the reports that the script has made up and that are not received
	// yet. They are taken back if the given reports show the truck elsewhere.
	nominal map[plans.EventName]dispatch.Report
	// strayed marks the arrivals that were taken back because the truck went to another stop first.
	strayed map[plans.EventName]bool
	// paused holds what is left of the drives that a pause has interrupted.
	paused map[plans.EventName]plans.Time
	// lastPosted holds the last report for an event whose time counted from another.
	lastPosted map[plans.EventName]dispatch.Report
	// catalog is the plan as of the last record.
	catalog *plans.Catalog
}

// deferred is a report that waits for the event that sets it off.
type deferred struct {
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
			s.deferred[line.Event] = append(s.deferred[line.Event], deferred{takes: *line.Takes, notBefore: received, report: report})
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
		takes:      func(_ plans.EventName, nominal plans.Time) plans.Time { return nominal },
		machine:    machine,
		trips:      NewTrips(machine.Catalog().Compact()),
		deferred:   map[plans.EventName][]deferred{},
		times:      plans.Times{plans.Start: 0},
		nominal:    map[plans.EventName]dispatch.Report{},
		strayed:    map[plans.EventName]bool{},
		paused:     map[plans.EventName]plans.Time{},
		lastPosted: map[plans.EventName]dispatch.Report{},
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
		recalled := s.recall(record.Event)
		if _, known := s.times[record.Event]; recalled || !known {
			s.times[record.Event] = record.At
		}
		if arrival, strayed := s.trips.Stray(record); strayed {
			recalled = s.recall(arrival)
			s.strayed[arrival] = s.strayed[arrival] || recalled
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
		s.unpost(s.lastPosted[arrival])
		if _, lastPosted := s.lastPosted[arrival]; lastPosted || s.times[arrival] <= record.At {
			delete(s.times, arrival)
		}
		done := stopOf(record.Event).Done() // a break is withdrawn even once it has begun
		if recalled := s.recall(done); !recalled {
			s.unpost(s.lastPosted[done])
		}
		delete(s.times, record.Event)
		delete(s.paused, arrival)
	case dispatch.TypeExpect:
		if recalled := s.recall(record.Event); recalled {
			s.postNominal(record.Event, max(record.At, *record.Expected))
		}
	}
	return nil
}

// pause halts a truck's drive for as long as it pauses.
func (s *Script) pause(record dispatch.Record) {
	reported := record.Type == dispatch.TypeReport || record.Type == dispatch.TypeImplied
	if reported {
		delete(s.paused, record.Event)
	}
	arrival, interrupts := s.trips.Interrupts(record.Event)
	switch left, paused := s.paused[arrival]; {
	case interrupts && record.Type == dispatch.TypeFire:
		if recalled := s.recall(arrival); recalled {
			s.paused[arrival] = max(0, s.times[arrival]-record.At)
		}
	case interrupts && paused && reported:
		delete(s.paused, arrival)
		s.postNominal(arrival, record.At+left)
	}
}

func (s *Script) postNominal(event plans.EventName, at plans.Time) {
	report := dispatch.Report{Event: event, At: at}
	s.nominal[event], s.lastPosted[event] = report, report
	s.report(at, report)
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
	given := s.deferred[event]
	delete(s.deferred, event)
	if len(given) == 0 {
		if _, known := s.times[event]; known || nominal.Open() {
			return
		}
		s.postNominal(event, from+s.takes(event, nominal))
	}
	for _, c := range given {
		if c.beyondNominal {
			c.takes = max(0, c.takes+nominal)
		}
		c.report.Event, c.report.At = event, from+c.takes
		s.lastPosted[event] = c.report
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
