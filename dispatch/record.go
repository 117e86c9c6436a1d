package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/record"
)

// Report says that an observed Event took place At some time. It may come late or twice,
// and one with another time corrects the one before.
type Report = record.Report

// Record is one thing that a run decided or learned. It never changes. Every record has a
// Seq, a Type and a time At. One about an event also has its Event, Agent and Data, and any
// other has a Message for people. docs/protocol.md lists the fields of each type.
type Record = record.Record

// Seq counts a run's records from 1, with no gap.
type Seq = record.Seq

// RecordType says what a record tells. Readers skip the types they do not know.
type RecordType = record.Type

// The types of record.
const (
	// TypeFire orders an event to take place now.
	TypeFire = record.TypeFire
	// TypeReport passes on that an observed event took place.
	TypeReport = record.TypeReport
	// TypeImplied closes an event that a truck's later reports show it to have
	// passed. It is no order. A report may still correct its time.
	TypeImplied = record.TypeImplied
	// TypeWarning says that some of Events must be reported by Deadline. Message says which.
	TypeWarning = record.TypeWarning
	// TypeViolation says that no schedule remains, and why.
	TypeViolation = record.TypeViolation
	// TypeRepair says what is given up so that the run can go on.
	TypeRepair = record.TypeRepair
	// TypeCleared says that a violation no longer stands.
	TypeCleared = record.TypeCleared
	// TypeReroute says that a truck will make its stops in another order. Events
	// lists the orders to leave for them, as far as they are known now. After a
	// stop made out of turn, the first is the one that was fired and still stands.
	TypeReroute = record.TypeReroute
	// TypeHandover says that the dispatcher has moved stops between trucks. Each of
	// the trucks gets one with all the Moves, and with Events as in a reroute.
	TypeHandover = record.TypeHandover
	// TypeWithdraw takes back the order to go to a stop or on a break, as its truck was removed.
	// Event may then be fired again, for another truck. Its arrival no longer counts.
	TypeWithdraw = record.TypeWithdraw
	// TypeExpect passes on that a truck now expects Event at Expected.
	TypeExpect = record.TypeExpect
	// TypeAmend says that the plan has changed. The dispatcher makes one itself,
	// with the truck as its agent, to add a rest that is due.
	TypeAmend = record.TypeAmend
	// TypeDone is the last record of every run, cancelled or not.
	TypeDone = record.TypeDone
)

// What records and answers say of constraints.
type (
	// Conflict is a set of constraints that cannot all hold, given the facts and now.
	Conflict = record.Conflict
	// Cited names a constraint.
	Cited = record.Cited
	// Concession is a constraint that a repair gives up, and by how much.
	Concession = record.Concession
	// Overload is more work on one resource, such as a dock, than there is time for.
	Overload = record.Overload
	// Reason says what keeps an event from happening now.
	Reason = record.Reason
)

// What records and answers say of trucks.
type (
	// Route is the stops that a truck has yet to finish, in order.
	Route = record.Route
	// Placing says where a change to a run has left the stops that it added, moved or
	// took from their trucks.
	Placing = record.Placing
	// Placement is a stop and the truck that has been given it.
	Placement = record.Placement
	// Offer is how one truck would serve a stop.
	Offer = record.Offer
	// Stranding is a stop that no truck has, and why.
	Stranding = record.Stranding
	// Move is a stop that changes truck.
	Move = record.Move
	// Gain is what a handover is expected to save.
	Gain = record.Gain
)
