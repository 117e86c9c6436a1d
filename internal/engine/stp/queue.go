package stp

import "github.com/dispatcher/dispatcher/plans"

// Queue is a min-heap of nodes by distance. Its zero value is empty. Unlike container/heap it does not allocate for
// each item.
type Queue []queued

type queued struct {
	node     Node
	distance plans.Time
}

// Push adds a node, which may be in the queue already.
func (q *Queue) Push(n Node, distance plans.Time) {
	h := append(*q, queued{n, distance})
	for at := len(h) - 1; at > 0 && h[at].distance < h[(at-1)/2].distance; at = (at - 1) / 2 {
		h[at], h[(at-1)/2] = h[(at-1)/2], h[at]
	}
	*q = h
}

// Pop removes the nearest node.
func (q *Queue) Pop() (Node, plans.Time) {
	h := *q
	top := h[0]
	h[0] = h[len(h)-1]
	h = h[:len(h)-1]
	for at, child := 0, 1; child < len(h); at, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].distance < h[child].distance {
			child++
		}
		if h[at].distance <= h[child].distance {
			break
		}
		h[at], h[child] = h[child], h[at]
	}
	*q = h
	return top.node, top.distance
}
