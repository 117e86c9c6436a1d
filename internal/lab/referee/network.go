package referee

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// network holds the most by which each event can follow each other. Event 0 is the start.
type network struct {
	size int
	most []plans.Time
}

func newNetwork(size int) network {
	n := network{size, slices.Repeat([]plans.Time{plans.Forever}, size*size)}
	for i := range size {
		n.most[i*size+i] = 0
	}
	return n
}

func (n network) clone() network { return network{n.size, slices.Clone(n.most)} }

// gap returns the values that to - from can have.
func (n network) gap(from, to int) plans.Interval {
	return plans.Interval{Min: -n.most[to*n.size+from], Max: n.most[from*n.size+to]}
}

// bound requires least <= to - from <= most, and reports whether that can be.
func (n network) bound(from, to int, least, most plans.Time) bool {
	return n.limit(from, to, most) && n.limit(to, from, -least)
}

func (n network) limit(from, to int, most plans.Time) bool {
	if gap := n.gap(from, to); most >= gap.Max || most < gap.Min {
		return most >= gap.Max
	}
	onward := n.most[to*n.size:][:n.size]
	for a := range n.size {
		row := n.most[a*n.size:][:n.size]
		if row[from] == plans.Forever || row[from]+most >= row[to] {
			continue
		}
		reach := row[from] + most
		for b, rest := range onward {
			if rest != plans.Forever {
				row[b] = min(row[b], reach+rest)
			}
		}
	}
	return true
}
