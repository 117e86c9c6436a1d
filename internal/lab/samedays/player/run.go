package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// run is a machine and the world around it.
type run struct {
	*session
	compiled *compile.Compiled
	options  dispatch.Options
	machine  *dispatch.Machine
	world    *world
	tally    dispatch.Tally
	journal  []storedStep

	now, wake plans.Time
	done      bool
	// failed is the last stop that has failed, until it is tried again.
	failed plans.StopName
}

type storedStep struct {
	now     plans.Time
	records []string
}

func (s *session) run(compiled *compile.Compiled) {
	plan := compiled.Catalog().Compact()
	r := &run{session: s, compiled: compiled, world: newWorld(s.dice, plan)}
	r.options = dispatch.Options{
		Policy:    pick(s.dice, dispatch.Robust, dispatch.Robust, dispatch.Earliest),
		Budget:    pick[compile.Budget](s.dice, 0, 0, 200, 5000, 100_000),
		WarnLead:  pick(s.dice, 0, r.world.delay()),
		ClockSkew: pick(s.dice, 0, 0, r.world.delay()),
	}
	if r.options.Budget == 0 && !isSmall(plan) && (len(plan.Tours) == 0 || !s.oneIn(3)) {
		r.options.Budget = 300_000
	}
	if !r.start() {
		r.options.Force = true
		if !r.start() {
			return
		}
	}
	r.tally.Begin(compiled)
	if len(plan.Tours) == 0 {
		r.world.startUnprompted(plan, s.ask(r.machine.Situation(), dispatch.Question{Schedule: true, WindowsOnly: true}).Schedule)
	}
	r.play()
	r.review()
}

func (r *run) start() bool {
	r.note("start", asJSON(r.options))
	machine, err := dispatch.New(r.compiled, r.options)
	r.machine = machine
	return r.accepted("start", err)
}

func (r *run) plan() *plans.Plan { return r.machine.Catalog().Compact() }

func (r *run) play() {
	steps := 3 + len(r.plan().Events)/2
	// The chances are set so that a day has about so many of each.
	amendments := pick(r.dice, 0.0, 1, 3, 6) / float64(steps)
	questions := 2 / float64(steps)
	mistakes := pick(r.dice, 0.0, 0, 2) / float64(steps)
	restarts := pick(r.dice, 0.0, 0, 0, 1) / float64(steps)
	if r.oneIn(10) {
		r.step(-r.world.delay(), dispatch.Input{})
	}
	if r.oneIn(10) {
		r.amend(r.amendment())
	}
	r.step(0, dispatch.Input{})
	for range 100 + 8*steps {
		if r.done {
			return
		}
		if min(r.wake, r.world.next()) == plans.Forever {
			r.world.reportOverdue(r.machine, r.now)
		}
		next := min(r.wake, r.world.next())
		switch {
		case next == plans.Forever:
			r.step(r.now, dispatch.Input{Cancel: true})
		case r.failed != "" && r.oneIn(5):
			retry := r.retry(r.failed)
			r.failed = ""
			r.amend(retry)
		case r.chance(min(amendments, 0.3)):
			r.now += r.upTo(next - r.now)
			r.amend(r.amendment())
		case r.chance(min(mistakes, 0.3)):
			r.step(r.now, r.world.mistake(r.machine, r.now))
		case r.chance(restarts):
			r.restart()
		default:
			r.advance(next)
		}
		if r.chance(questions) {
			r.inspect()
		}
	}
	r.step(r.now, dispatch.Input{Cancel: true})
}

// advance steps to a time, or now and then past it as a busy daemon does.
func (r *run) advance(next plans.Time) {
	if r.chance(r.world.luck.late / 8) {
		next += r.world.delay() / 4
	}
	reports := r.world.take(next)
	if r.step(next, dispatch.Input{Reports: reports}) || len(reports) == 0 {
		return
	}
	// One bad report refuses them all.
	for _, report := range reports {
		r.step(next, dispatch.Input{Reports: []dispatch.Report{report}})
	}
}

func (r *run) step(now plans.Time, in dispatch.Input) bool {
	r.note("step", asJSON(now), asJSON(in))
	out, err := r.machine.Step(now, in)
	if !r.accepted("step", err) {
		return false
	}
	r.now = max(r.now, now)
	r.wake = out.Wake
	r.done = out.Done
	stored := storedStep{now: now}
	for _, record := range out.Records {
		text := asJSON(record)
		r.note("record", text)
		stored.records = append(stored.records, text)
		r.world.observe(r.machine, record)
		if record.Outcome == plans.Failed {
			r.failed = stopName(record.Event)
		}
	}
	r.journal = append(r.journal, stored)
	r.note("wake", asJSON(out.Wake), fmt.Sprint(out.Done, out.Retimed))
	return true
}

// restart goes on with a new machine that adopts the journal.
func (r *run) restart() {
	r.note("adopt")
	machine := must(dispatch.New(r.compiled, r.options))
	for _, stored := range r.journal {
		records := make([]dispatch.Record, len(stored.records))
		for i, text := range stored.records {
			if !r.accepted("read a record", json.Unmarshal([]byte(text), &records[i])) {
				return
			}
		}
		if len(records) > 0 {
			r.note("same", fmt.Sprint(records[0].SameDecision(pick(r.dice, records...))))
		}
		if !r.accepted("adopt", machine.Adopt(stored.now, records)) {
			return
		}
	}
	r.machine = machine
	r.step(r.now, dispatch.Input{})
}

func (r *run) amend(amendment plans.Amendment) {
	if r.oneIn(4) {
		file := []byte(asJSON(amendment))
		read, err := plans.ParseAmendment("amendment", pick(r.dice, file, r.typo(file)), r.plan())
		if r.accepted("read an amendment", err) {
			amendment = read
		}
	}
	r.note("amendment", asJSON(amendment), fmt.Sprint(amendment.IsEmpty(), amendment.IsFact()))
	if r.oneIn(2) {
		r.preview(r.machine.Situation(), amendment)
	}
	if r.oneIn(4) && len(r.plan().Events) <= maxExpandedEvents {
		amended, err := r.plan().Amend(amendment, r.machine.Situation().Facts())
		if r.accepted("amend the plan alone", err) {
			r.describe(amended)
		}
	}
	in := dispatch.Input{Amendment: &amendment}
	if r.oneIn(5) {
		// It comes in together with the next reports.
		if next := r.world.next(); next <= r.wake && next != plans.Forever {
			r.now = max(r.now, next)
			in.Reports = r.world.take(next)
		}
	}
	if !r.step(r.now, in) && !amendment.Force && r.oneIn(2) {
		amendment.Force = true
		r.step(r.now, in)
	}
}

func (r *run) inspect() {
	situation := r.machine.Situation()
	r.askAround(situation)
	if r.oneIn(3) {
		r.tally.Count(context.Background(), situation, 20_000)
		if r.oneIn(2) {
			r.ask(situation, dispatch.Question{Tally: &r.tally, WindowsOnly: true})
		}
		r.note("tally", asJSON(r.tally.Take()))
	}
	if r.oneIn(4) {
		r.examineTours(situation.Catalog(), situation.Facts())
	}
}

// review notes how the day has ended.
func (r *run) review() {
	situation := r.machine.Situation()
	plan, facts := r.plan(), situation.Facts()
	r.note("facts", asJSON(situation.Now()), brief(asJSON(facts)))
	if r.oneIn(10) {
		r.restart()
	}
	r.step(r.now+1, pick(r.dice, r.world.mistake(r.machine, r.now), dispatch.Input{Amendment: new(r.amendment())}))
	r.ask(situation, dispatch.Question{Schedule: true})
	r.examineTours(situation.Catalog(), facts)
	if len(plan.Tours) > 0 || situation.Catalog().Len() != r.compiled.Catalog().Len() {
		r.describe(plan)
		r.writeAndRead(plan)
	}
	pending := slices.ContainsFunc(plan.Events, func(e plans.Event) bool { return !happened(r.machine, e.Name) })
	if !pending && len(plan.Events) <= maxExpandedEvents {
		r.note("broken", asJSON(situation.Plan().Broken(facts)), fmt.Sprint(len(r.machine.Plan().Constraints)))
	}
}

func happened(machine *dispatch.Machine, event plans.EventName) bool {
	_, ok := machine.Time(event)
	return ok
}
