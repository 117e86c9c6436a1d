package dtp

import (
	"iter"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// atoms is a hash table from edges to their literals. It is several times faster than a map, and keeps the edges
// with the same ends in order. The zero value is empty.
type atoms struct {
	list []atom
	// first has the head of each bucket, as an index into list plus one. The hash covers only the ends of an edge.
	first []int32
}

// atom is an entry in a bucket's linked list, which is sorted by compareEdges.
type atom struct {
	stp.Edge
	lit  search.Lit
	next int32
}

// find returns the atom of an edge, which has no literal if it is new. It is valid until the next call.
func (a *atoms) find(edge stp.Edge) *atom {
	if len(a.list) == cap(a.list) {
		old := a.list
		a.list, a.first = make([]atom, 0, max(32, 2*len(old))), make([]int32, max(64, 4*len(old)))
		for _, known := range old {
			a.find(known.Edge).lit = known.lit
		}
	}
	const golden = 0x9E3779B97F4A7C15
	link := &a.first[((uint64(edge.From)<<32|uint64(edge.To))*golden>>32)&uint64(len(a.first)-1)]
	for ; *link != 0; link = &a.list[*link-1].next {
		known := &a.list[*link-1]
		if known.Edge == edge {
			return known
		}
		if compareEdges(known.Edge, edge) > 0 {
			break
		}
	}
	a.list = append(a.list, atom{Edge: edge, next: *link})
	*link = int32(len(a.list))
	return &a.list[len(a.list)-1]
}

// steps yields the literal of each atom together with that of the next stronger edge between the same ends.
func (a *atoms) steps() iter.Seq2[search.Lit, search.Lit] {
	return func(yield func(weak, strong search.Lit) bool) {
		for _, weak := range a.list {
			if weak.next == 0 {
				continue
			}
			if strong := &a.list[weak.next-1]; weak.From == strong.From && weak.To == strong.To && !yield(weak.lit, strong.lit) {
				return
			}
		}
	}
}
