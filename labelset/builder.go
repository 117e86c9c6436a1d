package labelset

import "slices"

// Builder makes a set from its leaves up. The zero value is ready to use.
type Builder struct {
	forks []fork
	// table is a hash table of the forks, with open addressing and Dead for a free slot. It is several times faster
	// than a map, and this is the inner loop of a compile.
	table []Branch
}

// Fork returns the branch that holds the labelings of then, with pick added,
// and those of otherwise. Equal arguments give the same branch.
func (b *Builder) Fork(pick Pick, then, otherwise Branch) Branch {
	if then == Dead {
		return otherwise
	}
	if 2*len(b.forks) >= len(b.table) {
		b.table = make([]Branch, max(64, 4*len(b.table)))
		for i, f := range b.forks {
			*b.slot(f) = firstFork + Branch(i)
		}
	}
	f := fork{pick, then, otherwise}
	slot := b.slot(f)
	if *slot == Dead {
		*slot = firstFork + Branch(len(b.forks))
		b.forks = append(b.forks, f)
	}
	return *slot
}

// slot returns where f is in the table, or belongs.
func (b *Builder) slot(f fork) *Branch {
	const golden = 0x9E3779B97F4A7C15
	hash := ((uint64(f.pick)*golden+uint64(f.then))*golden + uint64(f.otherwise)) * golden
	for i := hash >> 32; ; i++ {
		slot := &b.table[i&uint64(len(b.table)-1)]
		if *slot == Dead || b.forks[*slot-firstFork] == f {
			return slot
		}
	}
}

// Set returns the set of the given branch.
func (b *Builder) Set(root Branch) Set { return newSet(slices.Clone(b.forks), root) }
