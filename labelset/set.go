// Package labelset stores sets of labelings compactly.
//
// A labeling picks one disjunct from each constraint. Labelings that begin
// with the same picks share a branch, equal branches are stored once, and a
// pick that the picks before it force is not stored at all.
package labelset

import (
	"iter"
	"math"
	"unsafe"
)

// Pick is one disjunct of one constraint. Whoever builds a set numbers them.
type Pick uint32

// Branch names a set of ways to complete the picks that lead to it.
type Branch uint32

// The branches that end a path.
const (
	// Dead holds no labeling.
	Dead Branch = iota
	// Forced holds one labeling: the picks so far leave no further choice.
	Forced
	// Open has not been explored, and may hold any number of labelings.
	Open
	firstFork
)

// fork holds the labelings of then, with pick added, and those of otherwise.
type fork struct {
	pick            Pick
	then, otherwise Branch
}

// Set is a set of labelings. It never changes. The zero value is empty.
type Set struct {
	// forks refer to earlier forks only.
	forks []fork
	root  Branch
	count uint64
	open  bool
}

// Unexplored returns a set of which nothing is known.
func Unexplored() Set { return Set{root: Open, open: true} }

func newSet(forks []fork, root Branch) Set {
	s := Set{forks: forks, root: root, open: root == Open}
	counts := make([]uint64, int(firstFork)+len(forks))
	counts[Forced] = 1
	for i, f := range forks {
		counts[int(firstFork)+i] = min(counts[f.then]+counts[f.otherwise], math.MaxInt64)
		s.open = s.open || f.then == Open || f.otherwise == Open
	}
	s.count = counts[root]
	return s
}

// Root returns the branch that holds the whole set.
func (s Set) Root() Branch { return s.root }

// Split takes a branch apart: the labelings of then all have the pick, and
// those of otherwise have another for the same constraint. It returns false
// for Dead, Forced and Open.
func (s Set) Split(b Branch) (pick Pick, then, otherwise Branch, ok bool) {
	if b < firstFork {
		return 0, Dead, Dead, false
	}
	f := s.forks[b-firstFork]
	return f.pick, f.then, f.otherwise, true
}

// Count returns the number of labelings outside the open branches.
func (s Set) Count() uint64 { return s.count }

// Complete reports whether the set has no open branch.
func (s Set) Complete() bool { return !s.open }

// Forks returns how many forks are stored.
func (s Set) Forks() int { return len(s.forks) }

// Bytes returns the memory that the set takes.
func (s Set) Bytes() int { return len(s.forks) * int(unsafe.Sizeof(fork{})) }

// Picks yields the pick of every fork.
func (s Set) Picks() iter.Seq[Pick] {
	return func(yield func(Pick) bool) {
		for _, f := range s.forks {
			if !yield(f.pick) {
				return
			}
		}
	}
}
