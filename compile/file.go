package compile

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math/big"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/labelset"
)

// A compiled file is the magic, a version byte, the deflated CBOR of a
// storedPlan, and the SHA-256 of all that.
const (
	magic       = "\x89DTP\r\n\x1a\n"
	fileVersion = 2
	// maxBodyBytes limits what a file may inflate to.
	maxBodyBytes = 256 << 20
	// maxElements limits a list in it, each element of which takes far more memory than bytes.
	maxElements = 1 << 22
)

// ErrDamaged is wrapped by the error for a compiled file that is not as it was written.
var ErrDamaged = errors.New("the compiled file is damaged")

type storedPlan struct {
	// Plan is the plan's JSON, from which the shared networks are rebuilt.
	Plan []byte `cbor:"1,keyasint"`
	// Shape identifies the parts that the rest refers to.
	Shape uint64       `cbor:"2,keyasint"`
	Parts []storedPart `cbor:"3,keyasint"`
	// Constraints, if there are any, are those that Plan leaves out.
	Constraints []byte `cbor:"4,keyasint,omitempty"`
}

type storedPart struct {
	// Witness is missing if the part is infeasible.
	Witness   stp.Schedule `cbor:"1,keyasint,omitempty"`
	Labelings labelset.Set `cbor:"2,keyasint"`
	// Conflicts are what version 1 has in place of RuledOut.
	Conflicts []labelset.Conflict `cbor:"3,keyasint,omitempty"`
	// Undecided is set if the witness is missing for want of a verdict.
	Undecided bool `cbor:"4,keyasint,omitempty"`
	// Routes, Counted and AllCounted belong to a part with tours.
	Routes     itinerary.Routes `cbor:"5,keyasint,omitempty"`
	Counted    *big.Int         `cbor:"6,keyasint,omitempty"`
	AllCounted bool             `cbor:"7,keyasint,omitempty"`
	// The rest belongs to a part with choices and no tours.
	Opening  []byte          `cbor:"8,keyasint,omitempty"`
	Nogoods  []byte          `cbor:"9,keyasint,omitempty"`
	RuledOut []labelset.Pick `cbor:"11,keyasint,omitempty"`
	// Safe has the picks of a controllable labeling, and Unsafe is set if there is none. Older files have neither,
	// and may have a key 10, which is no longer read.
	Safe   []int32 `cbor:"12,keyasint,omitempty"`
	Unsafe bool    `cbor:"13,keyasint,omitempty"`
}

// MarshalBinary returns the compiled file, which [Load] reads.
func (c *Compiled) MarshalBinary() ([]byte, error) {
	stored, rest := storedPlan{Shape: shape(c.form())}, *c.form().Plan()
	if packable(&rest) {
		stored.Constraints = packConstraints(&rest)
		rest.Constraints = nil
	}
	text, err := rest.MarshalJSON()
	if err != nil {
		return nil, err
	}
	stored.Plan = text
	for _, part := range c.form().Parts() {
		stored.Parts = append(stored.Parts, storedPart{
			Witness: part.Witness, Labelings: part.Labelings, Undecided: part.Verdict == search.Undecided,
			Routes: part.Routes, Counted: part.Counted, AllCounted: part.AllCounted,
			Opening: encodeOpening(part), Nogoods: encodeNogoods(part.Nogoods), RuledOut: part.RuledOut,
			Safe: part.Safe, Unsafe: part.Control == search.Infeasible,
		})
	}
	file := bytes.NewBufferString(magic)
	file.WriteByte(fileVersion)
	body, err := flate.NewWriter(file, flate.DefaultCompression)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(cbor.NewEncoder(body).Encode(stored), body.Close()); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(file.Bytes())
	return append(file.Bytes(), sum[:]...), nil
}

// shape hashes how a plan is split into parts and edges, which the stored pieces refer to by position.
func shape(f *form.Form) uint64 {
	hash := fnv.New64a()
	var buffer []byte
	add := func(numbers ...int64) {
		buffer = buffer[:0]
		for _, n := range numbers {
			buffer = binary.AppendVarint(buffer, n)
		}
		hash.Write(buffer)
	}
	for _, part := range f.Parts() {
		add(int64(len(part.Problem.Events)), int64(len(part.Problem.Constraints)))
		if part.Tours != nil {
			// This makes an older release, which writes tours out as constraints, compile the plan again.
			add(-int64(len(part.Tours)))
		}
		for _, c := range part.Problem.Constraints {
			if r := c.Resource; r != nil {
				add(-int64(r.Capacity), int64(len(r.Uses)))
				for i, u := range r.Uses {
					if u.Amount > 1 {
						add(int64(i), -int64(u.Amount))
					}
				}
			}
			for _, d := range c.Disjuncts {
				add(int64(len(c.Disjuncts)), int64(len(d)))
				for _, l := range d {
					add(int64(l.From), int64(l.To), int64(l.Gap))
				}
			}
		}
	}
	return hash.Sum64()
}
