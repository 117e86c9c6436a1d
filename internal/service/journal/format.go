package journal

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/client"
)

// layoutVersion is that of the logs' messages and the archive's notes. The entries in
// them have a [Version] of their own.
const layoutVersion = 1

// envelope is a message of a log. What is committed at once is a list of frames, cut into
// as many messages as it takes. One that lacks its last part never happened.
type envelope struct {
	Version int   `cbor:"1,keyasint"`
	Marks   marks `cbor:"2,keyasint"`
	// Part counts from 0, and More is set on all but the last.
	Part   int    `cbor:"3,keyasint,omitempty"`
	More   bool   `cbor:"4,keyasint,omitempty"`
	Frames []byte `cbor:"5,keyasint,omitempty"`
}

// marks are what the last message tells the next owner.
type marks struct {
	_ struct{} `cbor:",toarray"`
	// Epoch is that of the roster under which the writer owned the shard.
	Epoch  Epoch
	Writer uint64
	// From is where the oldest run that is still in the log begins.
	From Position
	// Stored is the position in the log through which all records are stored for subscribers.
	Stored relative
	// Floor is a position in the subscribers' stream before which no run in the log has a record.
	Floor relative
}

// relative is a position that is true of one subscribers' stream, and not of one that has replaced it.
type relative struct {
	_        struct{} `cbor:",toarray"`
	Stream   uint64
	Position Position
}

// frame is news of one run. It has a whole history, one more entry, or Filed.
type frame struct {
	Run     client.RunID   `cbor:"1,keyasint"`
	History *storedHistory `cbor:"2,keyasint,omitempty"`
	// Floor goes with a history, and is where the run's records begin at the earliest.
	Floor *relative `cbor:"3,keyasint,omitempty"`
	// Index is how many entries come before Entry.
	Entry []byte `cbor:"4,keyasint,omitempty"`
	Index int    `cbor:"5,keyasint,omitempty"`
	// Wake is when the run must next be looked at, in seconds since 1970, or zero for at once.
	Wake int64 `cbor:"6,keyasint,omitempty"`
	// Final is the JSON of the status of a run that is over.
	Final []byte `cbor:"7,keyasint,omitempty"`
	// Filed says that the run is in the archive.
	Filed bool `cbor:"8,keyasint,omitempty"`
}

// versioned is any stored message, as every release can read it.
type versioned struct {
	Version int `cbor:"1,keyasint"`
}

var decoding, _ = cbor.DecOptions{MaxArrayElements: 1 << 24, UTF8: cbor.UTF8DecodeInvalid}.DecMode() // The options are valid.

// encodeStored cannot fail on the types of this file.
func encodeStored[T envelope | []frame | note | *storedHistory](value T) []byte {
	data, _ := cbor.Marshal(value)
	return data
}

// decodeStored reports false for what no daemon wrote, and fails on what a later one did.
func decodeStored[T envelope | note](data []byte, version func(*T) int) (value T, ours bool, err error) {
	if decoding.Unmarshal(data, &value) == nil && version(&value) == layoutVersion {
		return value, true, nil
	}
	var other versioned
	if decoding.Unmarshal(data, &other) == nil && other.Version > layoutVersion {
		err = fmt.Errorf("%w: its layout is of version %d, and this program reads up to %d", ErrUnreadable, other.Version, layoutVersion)
	}
	return *new(T), false, err
}

func decodeEnvelope(data []byte) (envelope, bool, error) {
	return decodeStored(data, func(e *envelope) int { return e.Version })
}
