package plans

import (
	"math/bits"
	"sync/atomic"
)

// driveCache remembers drives of a sparse table, since working one out costs about
// fifty lookups. A slot is one word with both rows and the drive, so goroutines share
// it without a lock, and a collision costs time but never changes a result.
type driveCache struct {
	slots []atomic.Uint64
	// width is the distance between the slots of one stop and those of the next.
	width int
}

const (
	rowBits   = 15 // enough for maxSparsePlaces
	driveBits = 64 - 2*rowBits
	// maxCacheWidth keeps a large cache linear in its stops. A smaller one has a slot for each pair.
	maxCacheWidth = 127
)

// newDriveCache returns a cache for the drives among some stops, if the table needs one.
func newDriveCache(travel *Travel, stops int) driveCache {
	if !travel.isSparse() {
		return driveCache{}
	}
	width := min(stops+1, maxCacheWidth)
	return driveCache{make([]atomic.Uint64, 1<<bits.Len(uint(width*(stops+1)))), width}
}

// drive returns the time between two rows, which are those of the stops from and to.
func (c *driveCache) drive(travel *Travel, from, to, row, column int) Time {
	if c.slots == nil {
		return travel.at(row, column)
	}
	slot := &c.slots[(from*c.width+to)&(len(c.slots)-1)]
	key := uint64((row+1)<<rowBits | column) // never that of an empty slot
	if entry := slot.Load(); entry>>driveBits == key {
		return Time(entry & (1<<driveBits - 1))
	}
	drive := travel.at(row, column)
	if drive>>driveBits == 0 {
		slot.Store(key<<driveBits | uint64(drive))
	}
	return drive
}
