package search

import (
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// maxMatrixNodes keeps the matrix within the processor's L2 cache.
	maxMatrixNodes = 300
	// noPath is the distance between events that no path joins.
	noPath = -plans.Forever
)

// distances is an incremental all-pairs matrix: for each two events, the least time from one to the other under the
// active edges. It excludes edges in problems without deadlines, where the bounds of single events exclude nothing.
type distances struct {
	// matrix has a row of width entries for each event. It is nil while not in use.
	matrix []plans.Time
	width  int
	// saved stacks the former contents of rows, for undoing, and savedRows says which rows they are.
	saved     []plans.Time
	savedRows []savedRow
	// savedAt is the level at which each row was last saved.
	savedAt []int32
	// changedRows queues the rows whose candidates have not been checked.
	changedRows []stp.Node
	rowChanged  []bool
	// boundsDeferred is set while new edges update the matrix but not the bounds.
	boundsDeferred bool

	// The rest is working memory.
	rows, columns []stp.Node
	steps         []pathStep
	furthest      []plans.Time
}

type savedRow struct {
	node    stp.Node
	savedAt int32
}

// pathStep is a path in the breadth-first search for an explanation.
type pathStep struct {
	length   plans.Time
	end      side
	guard    side
	previous int32
}

func (d *distances) row(n stp.Node) []plans.Time { return d.matrix[int(n)*d.width:][:d.width] }

func (s *Solver) buildMatrix() {
	nodes := int(s.firstBool / 2)
	s.width = (nodes + 3) / 4 * 4 // the steps that addToMatrix charges depend on this rounding
	s.matrix = filled(nil, nodes*s.width, noPath)
	s.furthest = filled(nil, nodes, noPath)
	s.savedAt = filled(nil, nodes, int32(s.Level()))
	s.rowChanged = make([]bool, nodes)
	lists := make([]stp.Node, 2*nodes)
	s.rows, s.columns = lists[:nodes], lists[nodes:]
	for n := range stp.Node(nodes) {
		s.row(n)[n] = 0
	}
	for _, a := range s.arcs {
		if e, ok := a.edge(); ok {
			s.addToMatrix(e)
		}
	}
}

// addToMatrix updates the matrix for a new edge, which must not close a negative cycle.
func (s *Solver) addToMatrix(e stp.Edge) {
	// Only a path that starts in one of rows and ends in one of columns can gain from the edge. They are
	// counted by a sign bit, since a branch here would be unpredictable.
	fromRow, toRow := s.row(e.From), s.row(e.To)
	fromColumn, toColumn := s.matrix[e.From:], s.matrix[e.To:]
	rows, columns := s.rows, s.columns
	var rowCount, columnCount int
	for n := range rows {
		rows[rowCount], columns[columnCount] = stp.Node(n), stp.Node(n)
		rowCount += int(uint64(max(toColumn[n*s.width], noPath/2)-fromColumn[n*s.width]-e.Gap) >> 63)
		columnCount += int(uint64(max(fromRow[n], noPath/2)-toRow[n]-e.Gap) >> 63)
	}
	level := int32(s.Level())
	for _, n := range rows[:rowCount] {
		row := s.row(n)
		if s.savedAt[n] != level {
			s.saved = append(s.saved, row...)
			s.savedRows = append(s.savedRows, savedRow{n, s.savedAt[n]})
			s.savedAt[n] = level
		}
		through := row[e.From] + e.Gap
		for _, k := range columns[:columnCount] {
			row[k] = max(row[k], through+toRow[k])
		}
		if !s.rowChanged[n] {
			s.rowChanged[n] = true
			s.changedRows = append(s.changedRows, n)
		}
	}
	s.meter.Left -= int64((rowCount + 8) * s.width / 32)
}

func (s *Solver) activateWithMatrix(e stp.Edge, guard side) bool {
	switch {
	case s.row(e.From)[e.To] >= e.Gap:
		return true
	case s.row(e.To)[e.From]+e.Gap > 0:
		s.conflict = s.appendPath(append(s.conflict[:0], guard.lit()), e.Not(), len(s.changes))
		return false
	}
	s.addToMatrix(e)
	if s.boundsDeferred {
		s.appendArc(earliest(e.From), earliest(e.To), e.Gap, guard)
		s.appendArc(latest(e.To), latest(e.From), e.Gap, guard)
		return true
	}
	return s.addArcs(e, guard)
}

// checkDistances is forwardCheck for the edges that the matrix excludes.
func (s *Solver) checkDistances() {
	for _, n := range s.changedRows {
		s.rowChanged[n] = false
		row, x := s.row(n), latest(n)
		open := s.openCandidates(x)
		for i := 0; i < len(open); {
			c := &open[i]
			if !s.assigned(c.guard) {
				if row[nodeOf(c.other)]+c.gap <= 0 {
					i++
					continue
				}
				s.infer(c.guard.opposite().lit(), reason{byDistance, c.edge})
			}
			open = setAside(open, i)
		}
		s.keepCandidates(x, len(open))
	}
	s.changedRows = s.changedRows[:0]
}

// appendPath explains e: it appends the guards of a path that implies e and was active before the given change. It
// takes a path with fewest edges.
func (s *Solver) appendPath(causes []Lit, e stp.Edge, before int) []Lit {
	target, rest := earliest(e.To), s.matrix[e.To:]
	steps := append(s.steps[:0], pathStep{end: earliest(e.From), previous: none})
	last := int32(0)
	for ; steps[last].end != target || steps[last].length < e.Gap; last++ {
		step := steps[last]
		for i := s.vertices[step.end].lastArc; i != none; i = s.arcs[i].next {
			a := &s.arcs[i]
			n, length := nodeOf(a.to), step.length+a.gap
			if length+rest[int(n)*s.width] >= e.Gap && length > s.furthest[n] && (a.guard == unguarded || int(s.newest[a.guard]) < before) {
				s.furthest[n] = length
				steps = append(steps, pathStep{length, a.to, a.guard, last})
			}
		}
	}
	for ; last > 0; last = steps[last].previous {
		causes = append(causes, steps[last].guard.lit())
	}
	for _, step := range steps {
		s.furthest[nodeOf(step.end)] = noPath
	}
	s.steps = steps
	s.meter.Left -= int64(4 * len(steps))
	return causes
}

// resumeBounds queues every bound for propagation, which catches up with the edges that were added meanwhile.
func (s *Solver) resumeBounds() {
	s.boundsDeferred = false
	for x := range s.firstBool {
		if s.least[x] > -plans.Forever {
			s.noteRaised(x)
		}
	}
}

// unbounded reports whether no event has a deadline.
func (s *Solver) unbounded() bool {
	for x := latest(1); x < s.firstBool; x += 2 {
		if s.least[x] > -plans.Forever {
			return false
		}
	}
	return true
}

func (d *distances) undoDistances(to levelStart) {
	for i := len(d.savedRows) - 1; i >= int(to.rows); i-- {
		r := d.savedRows[i]
		copy(d.row(r.node), d.saved[i*d.width:][:d.width])
		d.savedAt[r.node] = r.savedAt
	}
	for _, n := range d.changedRows {
		d.rowChanged[n] = false
	}
	d.savedRows = d.savedRows[:to.rows]
	d.saved = d.saved[:int(to.rows)*d.width]
	d.changedRows = d.changedRows[:0]
}
