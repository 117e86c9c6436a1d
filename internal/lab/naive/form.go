// Package naive is the dispatcher of Tsamardinos, Pollack and Ganchev (2001):
// it lists every consistent labeling and keeps a distance matrix for each.
//
// It shares no code with the engine. The property tests use it as the engine's
// twin and the benchmark as a baseline, so it is plain but wastes nothing: a
// fact costs one row and one column of each matrix that is still alive.
package naive

import (
	"errors"

	"github.com/dispatcher/dispatcher/plans"
)

// MaxBytes is the most memory that the matrices of one plan may take.
const MaxBytes = 2 << 30

const cellBytes = 8

// ErrTooLarge says that a plan's matrices would pass MaxBytes.
var ErrTooLarge = errors.New("too many labelings for a matrix each")

// Form is a plan with the minimal network of each consistent labeling.
type Form struct {
	plan      *plans.Plan
	points    map[plans.EventName]point
	labelings []matrix
	// part is the same for points that depend on each other.
	part []point
	// awaits lists, for each point, the observed events that must be later
	// than now for it to be live.
	awaits [][]point
}

// choice is a constraint as edges: one list for each disjunct.
type choice [][]edge

// Compile lists the consistent labelings of a plan.
func Compile(plan *plans.Plan) (*Form, error) {
	f := &Form{plan: plan, points: map[plans.EventName]point{plans.Start: start}}
	for i, event := range plan.Events {
		f.points[event.Name] = point(i + 1)
	}
	f.part = f.parts()
	f.awaits = f.awaited()

	var shared []edge
	for i, event := range plan.Events {
		shared = append(shared, edge{point(i + 1), start, 0})
		if a := event.After; a != nil {
			shared = append(shared, f.edges(plans.Disjunct{{From: a.Event, To: event.Name, Min: a.Min, Max: a.Max}})...)
		}
	}
	choices := make([]choice, len(plan.Constraints))
	for i, c := range plan.Constraints {
		for _, d := range c.Any {
			choices[i] = append(choices[i], f.edges(d))
		}
	}
	root := newMatrix(len(f.points))
	if !root.add(shared) {
		return f, nil
	}
	l := lister{}
	if err := l.list(root, choices, 0); err != nil {
		return nil, err
	}
	f.labelings = l.found
	return f, nil
}

// Labelings counts the consistent labelings.
func (f *Form) Labelings() int { return len(f.labelings) }

// Bytes is the size of the matrices.
func (f *Form) Bytes() int { return len(f.labelings) * len(f.points) * len(f.points) * cellBytes }

func (f *Form) name(p point) plans.EventName { return f.plan.Events[p-1].Name }

func (f *Form) edges(d plans.Disjunct) []edge {
	var edges []edge
	for _, b := range d {
		from, to := f.points[b.From], f.points[b.To]
		if !b.Max.Open() {
			edges = append(edges, edge{from, to, b.Max})
		}
		if !b.Min.Open() {
			edges = append(edges, edge{to, from, -b.Min})
		}
	}
	return edges
}

// lister walks the labelings depth first, with forward checking.
type lister struct {
	found []matrix
	// scratch holds a matrix for each depth of the walk.
	scratch []matrix
}

// list finds every way to make the open choices on top of m, which it may change.
func (l *lister) list(m matrix, open []choice, depth int) error {
	open, ok := makeForcedChoices(m, open)
	if !ok {
		return nil
	}
	if len(open) == 0 {
		if (len(l.found)+1)*len(m.cells)*cellBytes > MaxBytes {
			return ErrTooLarge
		}
		l.found = append(l.found, m.clone())
		return nil
	}
	if depth == len(l.scratch) {
		l.scratch = append(l.scratch, newMatrix(m.size))
	}
	branch, next := open[0], l.scratch[depth]
	for _, edges := range branch {
		if !m.allows(edges) {
			continue
		}
		copy(next.cells, m.cells)
		if !next.add(edges) {
			continue
		}
		if err := l.list(next, open[1:], depth+1); err != nil {
			return err
		}
	}
	return nil
}

// makeForcedChoices adds to m each choice that has one disjunct left, until
// none has. It reorders open and returns the rest, or false at a dead end.
func makeForcedChoices(m matrix, open []choice) ([]choice, bool) {
	for changed := true; changed; {
		changed = false
		for i := 0; i < len(open); i++ {
			var last []edge
			allowed := 0
			for _, edges := range open[i] {
				if m.allows(edges) {
					last = edges
					allowed++
				}
			}
			if allowed > 1 {
				continue
			}
			changed = changed || !m.implies(last)
			if allowed == 0 || !m.add(last) {
				return nil, false
			}
			open[0], open[i] = open[i], open[0]
			open = open[1:]
			i--
		}
	}
	return open, true
}
