package stp

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// Holders are the last uses to have taken the units of a resource.
type Holders struct {
	Capacity int
	// Uses are sorted by end. The Amount of each is the number of units that no later use has taken over.
	Uses []TimedUse
	// held is the sum of those amounts.
	held int
}

// Reset makes all the units of a capacity free.
func (h *Holders) Reset(capacity int) { *h = Holders{Capacity: capacity, Uses: h.Uses[:0]} }

// Admit adds a use. Whatever then exceeds the capacity is taken from those that end first, which may be the new one.
func (h *Holders) Admit(t TimedUse) {
	at := len(h.Uses)
	h.Uses = append(h.Uses, t)
	for ; at > 0 && h.Uses[at-1].End > t.End; at-- {
		h.Uses[at] = h.Uses[at-1]
	}
	h.Uses[at] = t
	h.held += t.Amount
	for h.held > h.Capacity {
		h.Release(0, h.held-h.Capacity)
	}
}

// Release frees up to an amount of the units of h.Uses[i].
func (h *Holders) Release(i, amount int) {
	amount = min(amount, h.Uses[i].Amount)
	h.held -= amount
	h.Uses[i].Amount -= amount
	if h.Uses[i].Amount == 0 {
		h.Uses = slices.Delete(h.Uses, i, i+1)
	}
}

// Displaced returns the first holders, as many as must end before an amount is free.
func (h *Holders) Displaced(amount int) []TimedUse {
	count := 0
	for free := h.Capacity - h.held; free < amount; count++ {
		free += h.Uses[count].Amount
	}
	return h.Uses[:count]
}

// Blocking returns the last holders, as few as leave no room for an amount until the first of them ends. It is
// empty if there is room beside all.
func (h *Holders) Blocking(amount int) []TimedUse {
	if count := len(h.Displaced(amount)); count > 0 {
		return h.Uses[count-1:]
	}
	return nil
}

// Wait returns how long after its start a use finds room, or zero if it does at once.
func (h *Holders) Wait(t TimedUse) plans.Time {
	if blocking := h.Blocking(t.Amount); len(blocking) > 0 {
		return max(0, blocking[0].End-t.Start)
	}
	return 0
}
