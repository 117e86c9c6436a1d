package search

import (
	"math/bits"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// Digest is a 128-bit hash of a set of items, whatever their order.
type Digest struct{ a, b uint64 }

// Add puts an item in the set. The solver's own items have x below 1<<63.
func (d *Digest) Add(x, y uint64) {
	// The constants are arbitrary, odd and rich in bits.
	hi, lo := bits.Mul64(x*0x9E3779B97F4A7C15^0xA0761D6478BD642F, y*0xD6E8FEB86659FD93^0xE7037ED1A0B428DB)
	d.a += hi ^ lo
	hi, lo = bits.Mul64(hi^0x8EBC6AF09C88C6E3, lo^0x589965CC75374CC3)
	d.b += hi ^ lo
}

// Join returns the hash of the items of two sets that share none.
func (d Digest) Join(other Digest) Digest { return Digest{d.a + other.a, d.b + other.b} }

// NodeSet is a set of nodes in insertion order.
type NodeSet struct {
	nodes []stp.Node
	has   []bool
}

// NewNodeSet returns an empty set for the given number of nodes.
func NewNodeSet(nodes int) NodeSet { return NodeSet{has: make([]bool, nodes)} }

// Add adds a node, and reports whether it is new.
func (s *NodeSet) Add(n stp.Node) bool {
	if s.has[n] {
		return false
	}
	s.has[n] = true
	s.nodes = append(s.nodes, n)
	return true
}

// Digest hashes the part of the network that matters to a set of nodes, and empties the set. That part is the
// bounds and edges of every node that they can delay. The other nodes can stay at their earliest times, whose
// effects are already in the bounds, so it does not matter which edges led to those.
func (s *Solver) Digest(set *NodeSet) (d Digest) {
	steps := 0
	for i := 0; i < len(set.nodes); i++ { //nolint:intrange // The set grows.
		n := set.nodes[i]
		upper := s.Latest(n)
		d.Add(uint64(earliest(n)), uint64(s.Earliest(n)))
		d.Add(uint64(latest(n)), uint64(upper))
		for k := s.vertices[earliest(n)].lastArc; k != none; k = s.arcs[k].next {
			steps++
			a := &s.arcs[k]
			if to := nodeOf(a.to); to != stp.Origin && (upper == plans.Forever || upper+a.gap > s.least[a.to]) {
				d.Add(uint64(a.from)<<32|uint64(a.to), uint64(a.gap))
				set.Add(to)
			}
		}
	}
	for _, n := range set.nodes {
		set.has[n] = false
	}
	s.meter.Left -= int64(steps + 2*len(set.nodes))
	set.nodes = set.nodes[:0]
	return d
}
