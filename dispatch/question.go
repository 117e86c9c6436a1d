package dispatch

import (
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// Pair is two events in order. Either may be [plans.Start].
type Pair [2]plans.EventName

// Question says what to work out beyond the windows, the enabled events and
// the deadline, which every answer has.
type Question struct {
	// Gap asks for every value of the second event's time less the first's.
	Gap *Pair `json:"gap,omitempty"`
	// Before asks whether the first event can come strictly before the second.
	Before *Pair `json:"before,omitempty"`
	// Why asks what keeps an event from happening now.
	Why plans.EventName `json:"why,omitempty"`
	// Schedule asks for one full schedule.
	Schedule bool `json:"schedule,omitempty"`
	// Network asks for the gaps of all pairs.
	Network bool `json:"network,omitempty"`
	// Labelings asks how many labelings survive.
	Labelings bool `json:"labelings,omitempty"`
	// Tally, if set, is brought up to date, and the answer has the labelings. Those that are
	// all listed are then counted whatever the budget, and the others are listed as soon as
	// facts have left few enough.
	Tally *Tally `json:"-"`
	// WindowsOnly leaves out the deadline and the enabled events, which can be
	// far harder to prove than the windows.
	WindowsOnly bool `json:"-"`
	// Truck, if set, keeps the answer to the events of one tour, and its cost to
	// that of the trucks which are tied to it. It goes with no Gap, Before, Why or Network.
	Truck plans.Agent `json:"truck,omitempty"`
	// Budget limits the search for each thing asked, in each part of the plan. A part
	// whose labelings are all listed gets no less than the default.
	// Zero is [compile.DefaultBudget], and for tours what takes about a second in all.
	Budget compile.Budget `json:"budget,omitempty"`
}

// Windows holds the times that each pending event can still take.
type Windows map[plans.EventName]plans.Intervals

// Answer is what follows from a plan, its facts and now.
type Answer struct {
	Now      plans.Time `json:"now_ms"`
	Feasible bool       `json:"feasible"`
	// Exact is false if the budget ran out. Windows and gaps then hold only
	// times that are proved possible, and Feasible false means "not known".
	Exact bool `json:"exact"`
	// Searched is false if the whole answer was read from listed labelings.
	Searched bool    `json:"-"`
	Windows  Windows `json:"windows_ms"`
	// Enabled lists the events that can be next, in plan order.
	Enabled []plans.EventName `json:"enabled"`
	// Deadline is the latest time by which something must happen, and Due the
	// events that can be the one to happen then.
	Deadline plans.Time        `json:"deadline_ms"`
	Due      []plans.EventName `json:"due,omitempty"`

	Gap    plans.Intervals `json:"gap_ms,omitempty"`
	Before *bool           `json:"before,omitempty"`
	Why    *Reason         `json:"why,omitempty"`
	// Schedule of a live run is the one that the dispatcher expects, so it
	// holds the estimated times of arrival.
	Schedule  plans.Times `json:"schedule_ms,omitempty"`
	Network   []PairGap   `json:"network,omitempty"`
	Labelings *Survivors  `json:"labelings,omitempty"`

	// Conflict and Explanation say why no schedule remains.
	Conflict    []plans.ConstraintIndex `json:"conflict,omitzero"`
	Explanation *Conflict               `json:"explanation,omitempty"`
	// GivenUp lists what a live run has given up. The rest of the answer is
	// then about the repaired plan.
	GivenUp []Concession `json:"given_up,omitempty"`

	// Routes go with Schedule. If no schedule was found, they are the best routes
	// of the trucks that have none, and Misses lists what those miss.
	Routes []Route      `json:"routes,omitempty"`
	Misses []Concession `json:"misses,omitempty"`
}

// PairGap is one edge of the minimal network.
type PairGap struct {
	From plans.EventName `json:"from"`
	To   plans.EventName `json:"to"`
	Gap  plans.Intervals `json:"gap_ms"`
}

// Survivors counts the labelings that the facts and now leave.
type Survivors struct {
	// Count is a decimal number, and a lower bound unless Complete.
	Count    string `json:"count"`
	Complete bool   `json:"complete"`
	// Sum adds up the counts of the independent parts, where Count multiplies
	// them. It stops at the largest number that it can hold.
	Sum uint64 `json:"sum"`
}
