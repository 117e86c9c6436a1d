// Package labelset stores sets of labelings compactly.
//
// A labeling picks one disjunct from each constraint. Labelings that begin
// with the same picks share a branch, equal branches are stored once, and a
// pick that the picks before it force is not stored at all.
package labelset

import (
	"iter"
	"math/big"
	"math/bits"
	"slices"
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
	open  bool
}

// Unexplored returns a set of which nothing is known.
func Unexplored() Set { return Set{root: Open, open: true} }

// Single returns the set of one labeling, in which no pick is left to choose.
func Single() Set { return Set{root: Forced} }

func newSet(forks []fork, root Branch) Set {
	open := root == Open || slices.ContainsFunc(forks, func(f fork) bool { return f.then == Open || f.otherwise == Open })
	return Set{forks: forks, root: root, open: open}
}

// Root returns the branch that holds the whole set.
func (s Set) Root() Branch { return s.root }

// FirstPick returns a pick of the constraint that a branch forks on. It returns
// false for Dead, Forced and Open.
func (s Set) FirstPick(b Branch) (pick Pick, ok bool) {
	if b < firstFork {
		return 0, false
	}
	return s.forks[b-firstFork].pick, true
}

// Fork takes a branch apart: it holds the labelings of then, with pick added, and those
// of otherwise. It returns false for Dead, Forced and Open.
func (s Set) Fork(b Branch) (pick Pick, then, otherwise Branch, ok bool) {
	if b < firstFork {
		return 0, Dead, Dead, false
	}
	f := s.forks[b-firstFork]
	return f.pick, f.then, f.otherwise, true
}

// With returns what remains of a branch once a pick is made for the constraint
// that it forks on. Past the end of a path, nothing is known: that is Open.
func (s Set) With(b Branch, pick Pick) Branch {
	for b >= firstFork {
		f := s.forks[b-firstFork]
		if f.pick == pick {
			return f.then
		}
		b = f.otherwise
	}
	if b == Dead {
		return Dead
	}
	return Open
}

// Count returns the number of labelings outside the open branches.
func (s Set) Count() *big.Int {
	// The sum is taken one machine word at a time, lowest first, so that the
	// usual count costs one pass and no big numbers.
	var words []big.Word
	sums, carries := make([]uint, int(firstFork)+len(s.forks)), make([]uint8, len(s.forks))
	sums[Forced] = 1
	for carried := true; carried; sums[Forced] = 0 {
		carried = false
		for i, f := range s.forks {
			sum, carry := bits.Add(sums[f.then], sums[f.otherwise], uint(carries[i]))
			sums[int(firstFork)+i] = sum
			carries[i] = uint8(carry)
			carried = carried || carry > 0
		}
		words = append(words, big.Word(sums[s.root]))
	}
	return new(big.Int).SetBits(words)
}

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

// Conflict is two picks that no labeling has together. A pick that no labeling
// has at all is in conflict with itself.
type Conflict [2]Pick

// Alone reports whether the conflict rules one pick out by itself.
func (c Conflict) Alone() bool { return c[0] == c[1] }
