package naive

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// point is an event's row in a matrix: start, then the events in plan order.
type point int

const start point = 0

// edge says to - from <= weight.
type edge struct {
	from, to point
	weight   plans.Time
}

// matrix holds the largest value of to - from for every pair of points.
type matrix struct {
	size  int
	cells []plans.Time
}

func newMatrix(size int) matrix {
	m := matrix{size, slices.Repeat([]plans.Time{plans.Forever}, size*size)}
	for p := range size {
		m.row(point(p))[p] = 0
	}
	return m
}

func (m matrix) clone() matrix { return matrix{m.size, slices.Clone(m.cells)} }

func (m matrix) row(from point) []plans.Time { return m.cells[int(from)*m.size:][:m.size] }

func (m matrix) at(from, to point) plans.Time { return m.cells[int(from)*m.size+int(to)] }

// allows reports whether each edge, taken alone, leaves the matrix consistent.
func (m matrix) allows(edges []edge) bool {
	for _, e := range edges {
		if m.at(e.to, e.from)+e.weight < 0 {
			return false
		}
	}
	return true
}

// implies reports whether the edges would change nothing.
func (m matrix) implies(edges []edge) bool {
	for _, e := range edges {
		if m.at(e.from, e.to) > e.weight {
			return false
		}
	}
	return true
}

// add tightens the matrix by the edges, and reports whether it stays consistent.
func (m matrix) add(edges []edge) bool {
	for _, e := range edges {
		if m.at(e.to, e.from)+e.weight < 0 {
			return false
		}
		onward := m.row(e.to)
		for p := range m.size {
			row := m.row(point(p))
			via := sum(row[e.from], e.weight)
			if via >= row[e.to] {
				continue
			}
			for q, rest := range onward {
				row[q] = min(row[q], sum(rest, via))
			}
		}
	}
	return true
}

// sum adds a finite time to a distance, which may be Forever.
func sum(distance, t plans.Time) plans.Time {
	if distance >= plans.Forever {
		return plans.Forever
	}
	return distance + t
}
