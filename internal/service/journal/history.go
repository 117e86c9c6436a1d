package journal

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"time"
	"unique"

	"github.com/klauspost/compress/s2"
)

// History is all the entries of one run, as they are stored. A copy of it never changes.
type History struct {
	// plan and compiled are left out of the head, so that the runs of one plan share them.
	plan, compiled unique.Handle[string]
	// blocks hold the older entries, compressed, and tail the latest. Each entry is prefixed by its length.
	blocks []block
	tail   []byte
	count  int
	// damaged is set if an entry is known to be missing.
	damaged bool
}

type block struct {
	_ struct{} `cbor:",toarray"`
	// End counts the entries up to the block's end.
	End  int
	Data []byte
}

// storedHistory is how a History is written.
type storedHistory struct {
	Plan     string  `cbor:"1,keyasint,omitempty"`
	Compiled []byte  `cbor:"2,keyasint,omitempty"`
	Blocks   []block `cbor:"3,keyasint,omitempty"`
	Tail     []byte  `cbor:"4,keyasint,omitempty"`
	Count    int     `cbor:"5,keyasint,omitempty"`
	Damaged  bool    `cbor:"6,keyasint,omitempty"`
}

func (h History) stored() *storedHistory {
	return &storedHistory{textOf(h.plan), []byte(textOf(h.compiled)), h.blocks, h.tail, h.count, h.damaged}
}

func (h *storedHistory) history() History {
	return History{unique.Make(h.Plan), unique.Make(string(h.Compiled)), h.Blocks, h.Tail, h.Count, h.Damaged}
}

// Len returns how many entries there are. It is zero for a run that was never started.
func (h History) Len() int { return h.count }

// add appends an encoded entry.
func (h *History) add(entry []byte) {
	const blockBytes = 4 << 10
	h.tail = append(binary.AppendUvarint(h.tail, uint64(len(entry))), entry...)
	h.count++
	if len(h.tail) >= blockBytes {
		h.blocks = append(h.blocks, block{End: h.count, Data: slices.Clone(s2.Encode(nil, h.tail))})
		h.tail = nil
	}
}

// Entries yields the entries from an index on, counted from 0. Its errors wrap [ErrUnreadable].
func (h History) Entries(from int) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if h.damaged {
			yield(Entry{}, fmt.Errorf("%w: an entry is missing", ErrUnreadable))
			return
		}
		for i, index := 0, 0; i <= len(h.blocks); i++ {
			data, err := h.tail, error(nil)
			if i < len(h.blocks) {
				if h.blocks[i].End <= from {
					index = h.blocks[i].End
					continue
				}
				data, err = s2.Decode(nil, h.blocks[i].Data)
			}
			for ; len(data) > 0 || err != nil; index++ {
				length, size := binary.Uvarint(data)
				if err != nil || size <= 0 || length > uint64(len(data)-size) {
					yield(Entry{}, fmt.Errorf("%w: entry %d is cut short", ErrUnreadable, index))
					return
				}
				raw := data[size:][:length]
				data = data[size+len(raw):]
				if index < from {
					continue
				}
				if entry, err := h.decode(raw); !yield(entry, err) || err != nil {
					return
				}
			}
		}
	}
}

// decode reads an entry, and puts the plan back into a head that was stored without it.
func (h History) decode(raw []byte) (Entry, error) {
	entry, err := decode(raw)
	if plan := textOf(h.plan); err == nil && entry.Head != nil && plan != "" {
		entry.Head.Plan = []byte(plan)
		if compiled := textOf(h.compiled); compiled != "" {
			entry.Head.Compiled = []byte(compiled)
		}
	}
	return entry, err
}

func textOf(handle unique.Handle[string]) string {
	if handle == (unique.Handle[string]{}) {
		return ""
	}
	return handle.Value()
}

// origin tells a run from an earlier one of its id. It is zero if the history cannot be read.
func (h History) origin() (origin time.Time) {
	for entry, err := range h.Entries(0) {
		if err == nil && entry.Head != nil {
			origin = entry.Head.Clock.Origin
		}
		break
	}
	return origin
}
