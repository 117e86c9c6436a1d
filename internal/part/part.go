// Package part is the seam between the loop and the two kinds of part that it drives.
//
// A plan falls into parts that share nothing but the start, and each is decided by itself.
// Package dispatch decides the plain ones, which have no tours, and fleet/run decides those
// that have. Both implement [Part], and the loop knows no more of them than that.
package part

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Part decides one part of a run.
type Part interface {
	// Shared returns the state that every kind of part has.
	Shared() *State
	// Learn takes in that the state has a new time for an event.
	Learn(n stp.Node)
	// Prepare does the work that a decision at now would begin with, and writes no record.
	Prepare(now plans.Time)
	// Decide brings the part to now and writes the records of what it can no longer meet.
	// It then fires the live events, lists them in State.Fired, and sets State.Wake.
	Decide(Step)
	// Finish ends a decision once its firings are in the log. It writes the warnings.
	Finish(Step)
	// Adopt takes in a stored warning, repair or cleared record as if it had written that itself.
	Adopt(record.Record)
	// Witness returns the latest schedule that the part knows, which may be stale or nil.
	Witness() stp.Schedule
	// Broken lists the constraints that the facts break, whatever else happens.
	Broken() []plans.ConstraintIndex
	// Snapshot returns a copy that later decisions do not change.
	Snapshot() Snapshot
}

// Step is what a part knows of the step in which it decides.
type Step struct {
	Now     plans.Time
	Catalog *plans.Catalog
	Log     *record.Log
}

// DefaultBudget is the search steps of one decision, unless a run's options say otherwise.
const DefaultBudget = 10_000_000

// Settings are the options of a run that bear on decisions.
type Settings struct {
	// Robust is set for policy robust, and clear for earliest.
	Robust bool
	// Budget is the search steps of one decision.
	Budget int64
	// WarnLead is how long before a deadline a warning goes out. Zero sends none.
	WarnLead plans.Time
}

// News says what has happened to a part since it last decided. A greater value stands for the lesser too.
type News uint8

// The kinds of news.
const (
	// NoNews is for a part that wakes when it meant to.
	NoNews News = iota
	// TimelyReport is a report that came at the very time that it tells of.
	TimelyReport
	// OutOfRange is a timely report that is outside its after range.
	OutOfRange
	// Surprise is a late report or wake, a corrected fact, or the start. What the part has
	// worked out before may no longer hold.
	Surprise
)

// State is what every kind of part has.
type State struct {
	Source   *form.Part
	Settings Settings
	// At holds the facts, and the time of the last decision. Implied marks the facts that
	// nobody fired or reported.
	At      dtp.Moment
	Implied []bool
	// News is what has happened since the last decision, and LastNews the time of the last
	// decision that had any.
	News     News
	LastNews plans.Time
	// Wake is when the part next has something to decide.
	Wake plans.Time
	// Fired lists the events that the last decision fired.
	Fired []stp.Node
	// Searched is set if a decision has needed more than the compiled labelings. Whoever reads it clears it.
	Searched bool
	// Hint is a schedule for the next search to start from, or nil.
	Hint stp.Schedule
	// Conceded lists what the records have said is given up, by index.
	Conceded []repair.Concession
	// Warned is the deadline of the last warning, or -1.
	Warned plans.Time
}

// NewState returns the state of a part before its first decision.
func NewState(source *form.Part, settings Settings) State {
	nodes := len(source.Problem.Events)
	return State{
		Source: source, Settings: settings, At: source.Problem.InitialMoment(), Implied: make([]bool, nodes),
		News: Surprise, Fired: make([]stp.Node, 0, nodes), Hint: source.Witness, Warned: -1,
	}
}

// Shared implements [Part] for those that embed a State.
func (s *State) Shared() *State { return s }

// Context returns what is needed to explain the part.
func (s *State) Context(catalog *plans.Catalog) explain.Context {
	return explain.Context{Catalog: catalog, Events: s.Source.Problem.Events, At: s.At}
}

// TakeNews returns the news for the decision at hand, and clears it.
func (s *State) TakeNews() News {
	news := s.News
	if news != NoNews {
		s.LastNews = s.At.Now
	}
	s.News = NoNews
	return news
}

// HasConstraint reports whether a constraint is the part's. Those that tours make do not count.
func (s *State) HasConstraint(index plans.ConstraintIndex) bool {
	return slices.ContainsFunc(s.Source.Problem.Constraints, func(c dtp.Constraint) bool { return c.Index == index })
}
