package dispatch

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// words puts what happens in one part in the plan's terms.
type words struct {
	catalog *plans.Catalog
	events  []dtp.Event
	at      dtp.Moment
}

func (m *Machine) words(p *part) words {
	return words{m.Catalog(), p.source.Problem.Events, p.at}
}

// instant writes a clock time if the plan says when it starts.
func (w words) instant(t plans.Time) string {
	starts := w.catalog.Compact().Starts
	if starts.IsZero() || t > plans.MaxTime {
		return t.String()
	}
	instant := starts.Add(time.Duration(t) * time.Millisecond)
	if instant.Format(time.DateOnly) != starts.Format(time.DateOnly) {
		return instant.Format(time.DateTime)
	}
	return instant.Format(time.TimeOnly)
}

// roughly drops the milliseconds of a long time. The record's fields keep them.
func roughly(t plans.Time) plans.Time {
	if t < plans.Minute {
		return t
	}
	return t - t%plans.Second
}

func (w words) cite(index plans.ConstraintIndex) Cited {
	return Cited{Index: index, Name: w.catalog.Title(index)}
}

func (w words) quote(index plans.ConstraintIndex) string { return quoted(w.cite(index)) }

func quoted(c Cited) string { return `"` + c.Name + `" (#` + strconv.Itoa(int(c.Index)) + ")" }

// list joins phrases as a sentence would, and cuts a long list short.
func list[T any](items []T, phrase func(T) string, conjunction string) string {
	const most = 6
	var phrases []string
	for _, item := range items[:min(len(items), most)] {
		phrases = append(phrases, phrase(item))
	}
	if len(items) > most {
		phrases = append(phrases, fmt.Sprintf("%d more", len(items)-most))
	}
	if last := len(phrases) - 1; last > 0 {
		return strings.Join(phrases[:last], ", ") + " " + conjunction + " " + phrases[last]
	}
	return strings.Join(phrases, "")
}

// justOverdue reports whether a miss is the first instant of one that grows
// while a report stays out. Its size then tells nothing.
func (w words) justOverdue(miss plans.Time) bool {
	for n, event := range w.events {
		if event.Observed && !w.at.Facts.Known(stp.Node(n)) {
			return miss <= 2*plans.Millisecond && w.at.Now > 0
		}
	}
	return false
}

func eventName(name plans.EventName) string { return string(name) }

func (w words) concessions(givenUp []repair.Concession) (concessions []Concession) {
	for _, c := range givenUp {
		concessions = append(concessions, Concession{w.cite(c.Index), c.By})
	}
	return concessions
}

// agent returns the agent of the part's events if they have but one, so that a
// truck hears of its own troubles.
func (w words) agent() (agent plans.Agent) {
	for _, event := range w.events[1:] {
		if own := w.catalog.Compact().Events[event.Index].Agent; agent == "" {
			agent = own
		} else if own != "" && own != agent {
			return ""
		}
	}
	return agent
}

func (w words) warning(about warning, agent plans.Agent) Record {
	r := Record{Type: TypeWarning, At: w.at.Now, Agent: agent, Deadline: &about.deadline}
	for _, n := range about.due {
		r.Events = append(r.Events, w.events[n].Name)
	}
	subject := "A report"
	if len(about.needed) > 0 {
		subject += " " + list(about.needed, func(set []stp.Node) string {
			return "of " + list(set, func(n stp.Node) string { return string(w.events[n].Name) }, "or")
		}, "and")
	} else if len(r.Events) > 0 {
		subject += " of " + list(r.Events, eventName, "or")
	}
	r.Message = fmt.Sprintf("%s is needed by %s, in %v, or the plan cannot be met.",
		subject, w.instant(about.deadline), about.deadline-w.at.Now)
	return r
}

func (w words) repair(givenUp []repair.Concession, restored []plans.ConstraintIndex) Record {
	missed := func(c repair.Concession) string {
		if w.justOverdue(c.By) {
			return w.quote(c.Index)
		}
		return w.quote(c.Index) + " by " + roughly(c.By).String()
	}
	r := Record{Type: TypeRepair, At: w.at.Now, Agent: w.agent(), GivenUp: w.concessions(givenUp), Restored: restored}
	r.Message = "The run goes on, and misses " + list(givenUp, missed, "and") + "."
	if len(restored) > 0 {
		r.Message += " That saves " + list(restored, w.quote, "and") + "."
	}
	return r
}

func (w words) cleared(givenUp []repair.Concession, restored []plans.ConstraintIndex) Record {
	r := Record{Type: TypeCleared, At: w.at.Now, Agent: w.agent(), GivenUp: w.concessions(givenUp), Restored: restored}
	r.Message = "No longer missed: " + list(restored, w.quote, "and") + "."
	return r
}
