// Package explain turns what the engine finds, in nodes and indexes, into records and
// sentences that use the plan's own names and clock.
package explain

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Context is one part of a plan at one moment: all that is needed to name its events and
// constraints.
type Context struct {
	Catalog *plans.Catalog
	// Events is indexed by node.
	Events []dtp.Event
	At     dtp.Moment
}

// Instant writes a time, as a clock time if the plan says when it starts.
func (c Context) Instant(t plans.Time) string {
	starts := c.Catalog.Compact().Starts
	if starts.IsZero() || t > plans.MaxTime {
		return t.String()
	}
	instant := starts.Add(time.Duration(t) * time.Millisecond)
	if instant.Format(time.DateOnly) != starts.Format(time.DateOnly) {
		return instant.Format(time.DateTime)
	}
	return instant.Format(time.TimeOnly)
}

// Cite names a constraint.
func (c Context) Cite(index plans.ConstraintIndex) record.Cited {
	return record.Cited{Index: index, Name: c.Catalog.Title(index)}
}

// Quote names a constraint within a sentence.
func (c Context) Quote(index plans.ConstraintIndex) string { return Quoted(c.Cite(index)) }

// Concessions names the constraints that a repair gives up.
func (c Context) Concessions(givenUp []repair.Concession) (concessions []record.Concession) {
	for _, given := range givenUp {
		concessions = append(concessions, record.Concession{Cited: c.Cite(given.Index), By: given.By})
	}
	return concessions
}

// Agent returns the agent of the part's events if they have only one. Records about the
// whole part then go to that agent.
func (c Context) Agent() (agent plans.Agent) {
	for n := stp.Node(1); int(n) < len(c.Events); n++ {
		if own := c.event(n).Agent; agent == "" {
			agent = own
		} else if own != "" && own != agent {
			return ""
		}
	}
	return agent
}

func (c Context) event(n stp.Node) *plans.Event {
	return &c.Catalog.Compact().Events[c.Events[n].Index]
}

func (c Context) name(n stp.Node) string { return string(c.Events[n].Name) }

// Quoted names a cited constraint within a sentence.
func Quoted(c record.Cited) string { return `"` + c.Name + `" (#` + strconv.Itoa(int(c.Index)) + ")" }

// Name is the phrase of a [List] of names.
func Name[T ~string](name T) string { return string(name) }

// List joins phrases as a sentence would, and cuts a long list short.
func List[T any](items []T, phrase func(T) string, conjunction string) string {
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

// Roughly drops the milliseconds of a duration of a minute or more.
func Roughly(t plans.Time) plans.Time {
	if t < plans.Minute {
		return t
	}
	return t - t%plans.Second
}

// About rounds a duration to what people say, such as "2 h 5 min".
func About(t plans.Time) string {
	switch minutes := (t + plans.Minute/2) / plans.Minute; {
	case t < plans.Second:
		return fmt.Sprintf("%d ms", t)
	case t < plans.Minute:
		return fmt.Sprintf("%d s", t/plans.Second)
	case minutes < 120:
		return fmt.Sprintf("%d min", minutes)
	case minutes%60 == 0:
		return fmt.Sprintf("%d h", minutes/60)
	default:
		return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
	}
}
