package record

import "github.com/dispatcher/dispatcher/plans"

// Placing says where a change to a run has left the stops that it added, moved
// or took from their trucks.
type Placing struct {
	Placed   []Placement `json:"placed,omitempty"`
	Stranded []Stranding `json:"stranded,omitempty"`
}

// Placement is a stop and the truck that has been given it.
type Placement struct {
	Stop plans.StopName `json:"stop"`
	Offer
	// Others are the next best trucks, the better first. Only a dry run lists them.
	Others []Offer `json:"others,omitempty"`
}

// Offer is how one truck would serve a stop.
type Offer struct {
	Truck plans.Agent `json:"truck"`
	// Place counts from 1 among the stops that the truck has not left for.
	Place int `json:"place"`
	// ETA is when the service would begin, and Late how long after its window that is.
	ETA  plans.Time `json:"eta_ms"`
	Late plans.Time `json:"late_ms,omitempty"`
}

// Stranding is a stop that no truck has, and why. It stays among
// [plans.Plan.Orders], where a spare truck or an operator may yet find it.
type Stranding struct {
	Stop   plans.StopName `json:"stop"`
	Reason string         `json:"reason"`
}

// Route is the stops that a truck has yet to finish, in order.
type Route struct {
	Truck plans.Agent      `json:"truck"`
	Stops []plans.StopName `json:"stops"`
}

// Move is a stop that changes truck. From is empty if no truck had it.
type Move struct {
	Stop plans.StopName `json:"stop"`
	From plans.Agent    `json:"from,omitempty"`
	To   plans.Agent    `json:"to"`
}

// Gain is what a handover is expected to save, over all its trucks. A negative
// figure is a cost.
type Gain struct {
	// Misses counts windows by the chance that each is missed.
	Misses  float64    `json:"misses"`
	Late    plans.Time `json:"late_ms"`
	Driving plans.Time `json:"driving_ms"`
}
