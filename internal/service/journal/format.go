package journal

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/client"
)

// layoutVersion is that of the messages in the logs and the archive. The entries in them have a
// [Version] of their own.
const layoutVersion = 1

// envelope is a message of a log. A commit is a list of frames, cut into as many messages as it takes.
// A commit that lacks its last part is ignored.
type envelope struct {
	Version    int        `cbor:"1,keyasint"`
	Checkpoint checkpoint `cbor:"2,keyasint"`
	// Part counts from 0, and More is set on all but the last.
	Part   int    `cbor:"3,keyasint,omitempty"`
	More   bool   `cbor:"4,keyasint,omitempty"`
	Frames []byte `cbor:"5,keyasint,omitempty"`
}

// checkpoint is what each message of a log tells the next owner, who reads only the last one.
type checkpoint struct {
	_ struct{} `cbor:",toarray"`
	// Epoch is that of the member list under which the writer owned the shard.
	Epoch  Epoch
	Writer uint64
	// From is where the oldest run that is still in the log begins.
	From Position
	// Stored is the position in the log through which all records are in the records stream.
	Stored scopedPosition
	// Floor is the position in the records stream before which no run in the log has a record.
	Floor scopedPosition
}

// scopedPosition is a position that holds only while the records stream has the identity Stream. A
// restore replaces that stream.
type scopedPosition struct {
	_        struct{} `cbor:",toarray"`
	Stream   uint64
	Position Position
}

// frame is an update of one run in a log: its whole history, one more entry, its final status, or its
// move to the archive.
type frame struct {
	Run     client.RunID   `cbor:"1,keyasint"`
	History *storedHistory `cbor:"2,keyasint,omitempty"`
	// Floor goes with History. The run has no record before it in the records stream.
	Floor *scopedPosition `cbor:"3,keyasint,omitempty"`
	// Index is how many entries come before Entry.
	Entry []byte `cbor:"4,keyasint,omitempty"`
	Index int    `cbor:"5,keyasint,omitempty"`
	// Wake is when the run must next be looked at, in seconds since 1970, or zero for at once.
	Wake int64 `cbor:"6,keyasint,omitempty"`
	// Final is the JSON of the status of a run that is over.
	Final []byte `cbor:"7,keyasint,omitempty"`
	// Archived says that the run is in the archive.
	Archived bool `cbor:"8,keyasint,omitempty"`
}

// versioned is the part of any stored message that every release can read.
type versioned struct {
	Version int `cbor:"1,keyasint"`
}

var decoding, _ = cbor.DecOptions{MaxArrayElements: 1 << 24, UTF8: cbor.UTF8DecodeInvalid}.DecMode() // The options are valid.

// encodeStored cannot fail on the types of this file.
func encodeStored[T envelope | []frame | archivedRun | *storedHistory](value T) []byte {
	data, _ := cbor.Marshal(value)
	return data
}

// decodeStored reports false for data that no daemon wrote, and fails on that of a later release.
func decodeStored[T envelope | archivedRun](data []byte, version func(*T) int) (value T, ours bool, err error) {
	if err := decoding.Unmarshal(data, &value); err == nil && version(&value) == layoutVersion {
		return value, true, nil
	}
	var other versioned
	if err := decoding.Unmarshal(data, &other); err == nil && other.Version > layoutVersion {
		return *new(T), false, fmt.Errorf("%w: its layout is of version %d, and this program reads up to %d", ErrUnreadable, other.Version, layoutVersion)
	}
	return *new(T), false, nil
}

func decodeEnvelope(data []byte) (envelope, bool, error) {
	return decodeStored(data, func(e *envelope) int { return e.Version })
}
