package part

import (
	"math/big"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Snapshot is a part at one moment. It never changes, and is safe for concurrent use.
type Snapshot interface {
	// Facts must not be changed.
	Facts() stp.Schedule
	// Suppose returns the snapshot with other facts.
	Suppose(facts stp.Schedule) Snapshot
	// Open finds out whether a schedule remains, and returns a view for further questions.
	Open(Query) View
	// Resume returns a part in the snapshot's state, for a dry run.
	Resume(source *form.Part, settings Settings, now plans.Time) Part
}

// Query says how a snapshot is to be opened.
type Query struct {
	Source   *form.Part
	Catalog  *plans.Catalog
	Settings Settings
	Now      plans.Time
	// Truck, if set, is the only one that the view has to tell of.
	Truck plans.Agent
	// Budget is the search steps for each thing that is asked. Zero leaves that to the part.
	Budget int64
	// With no Budget, the plan's TourParts share TourBudget.
	TourParts, TourBudget int64
	// Stop ends all searches once it is closed.
	Stop <-chan struct{}
}

// View is a snapshot while one question about it is being answered.
type View struct {
	explain.Context
	Verdict search.Verdict
	// If the verdict is Feasible, Schedules are those that remain without what is GivenUp.
	Schedules Schedules
	GivenUp   []record.Concession
	Answers
}

// Schedules is the set of a part's remaining schedules. See [dtp.Space].
type Schedules interface {
	Pending() []stp.Node
	Windows() (windows []plans.Intervals, exact bool)
	Gap(from, to stp.Node) (gap plans.Intervals, exact bool)
	Allows(stp.Edge) search.Verdict
	Deadline(events []stp.Node) (deadline plans.Time, exact bool)
	Due(events []stp.Node, deadline plans.Time) (due []stp.Node, exact bool)
	Enabled(by plans.Time, windows []plans.Intervals) (enabled []stp.Node, exact bool)
}

// Answers holds what each kind of part works out in its own way.
type Answers interface {
	// Refill grants the budget for the next thing that is asked.
	Refill()
	// Expected returns the schedule that a feasible part expects.
	Expected() stp.Schedule
	// Survivors counts the labelings of a feasible part.
	Survivors() (count *big.Int, complete bool)
	// Why says what keeps a pending event, which has the given window, from taking place now.
	Why(n stp.Node, window plans.Intervals) (r record.Reason, exact bool)
	// Explain says why an infeasible part is so.
	Explain() (*record.Conflict, []plans.ConstraintIndex)
	// Routes returns those of the trucks, and Misses what they miss if they do not work.
	Routes() []record.Route
	Misses() []record.Concession
}
