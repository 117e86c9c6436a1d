package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// side is a signed variable: a variable (even) or its negation (odd). An upper bound is a lower bound on the
// negation, so the solver stores lower bounds only. Events come first. The Booleans after them are variables from 0
// to 1.
type side int32

func (x side) opposite() side { return x ^ 1 }

func earliest(n stp.Node) side { return side(2 * n) }
func latest(n stp.Node) side   { return side(2*n + 1) }

// Lit is a literal: a bound on an event, or a value of a Boolean.
type Lit struct {
	side  side
	least plans.Time
}

// The literals that always and never hold.
var (
	True  = AtLeast(stp.Origin, 0)
	False = True.Not()
)

// AtLeast says that n takes place at t or later.
func AtLeast(n stp.Node, t plans.Time) Lit { return Lit{earliest(n), t} }

// AtMost says that n takes place at t or earlier.
func AtMost(n stp.Node, t plans.Time) Lit { return Lit{latest(n), -t} }

// Not returns the literal that holds exactly when l does not.
func (l Lit) Not() Lit { return Lit{l.side.opposite(), 1 - l.least} }

// lit returns the literal of a Boolean's side: "is true" if x is even, and "is false" if it is odd.
func (x side) lit() Lit { return Lit{x, plans.Time(1 - x&1)} }

// unguarded is the guard of an edge that is always active. It is the origin's latest side, whose literal always holds.
const unguarded side = 1

func nodeOf(x side) stp.Node { return stp.Node(x >> 1) }
