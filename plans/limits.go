package plans

import "github.com/dispatcher/dispatcher/internal/files/document"

// Limits on a plan. What tours and amendments add counts too. Times are
// limited by [MaxTime].
const (
	// MaxBytes limits a file, and MaxYAMLBytes one that is not plain JSON.
	MaxBytes     = 32 << 20
	MaxYAMLBytes = document.MaxYAMLBytes
	// MaxEvents times MaxTime stays below Forever.
	MaxEvents      = 200_000
	MaxConstraints = 1_000_000
	// MaxDisjuncts limits one constraint, once nested any and all are multiplied out.
	MaxDisjuncts = 4096
	// MaxBounds limits the bounds of all constraints together.
	MaxBounds = 4_000_000
	// MaxUses limits the uses of one resource and its capacity, and MaxAllUses those of all together.
	MaxUses    = 1000
	MaxAllUses = 10_000
	// MaxNameBytes limits the name of a plan, an event, a stop or a place.
	MaxNameBytes = 200
	// MaxDataBytes limits the data of an event, which must fit in a message.
	MaxDataBytes = 64 << 10
	// MaxTravelTimes limits the entries of all travel matrices together. Tables that
	// are given by coordinates do not count.
	MaxTravelTimes = 9_000_000
	// MaxLoadKinds limits the numbers in a [Load].
	MaxLoadKinds = 32
	// MaxChanges limits the items of one amendment.
	MaxChanges = 1000

	// maxSparsePlaces limits one table by coordinates. Finding a way round a closed
	// road takes time for each pair of its places.
	maxSparsePlaces = 20_000
	// maxConstraintNameBytes leaves room for the names that tours put together.
	maxConstraintNameBytes = 5 * MaxNameBytes
	maxAgentBytes          = 64
	// maxPriority is the same on every platform.
	maxPriority = 1_000_000_000
)
