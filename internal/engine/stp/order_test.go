package stp_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// narrowedAndExact returns what NarrowBounds leaves each of four nodes, and the range that
// each has in the schedules, which is nil if there are none.
func narrowedAndExact(edges []stp.Edge) (narrowed, exact []plans.Interval) {
	narrowed = []plans.Interval{{}, {Max: horizon}, {Max: horizon}, {Max: horizon}}
	stp.SortForInsertion(len(narrowed), edges)
	stp.NarrowBounds(narrowed, edges)
	for _, times := range brute.Schedules(dtp.Moment{Facts: stp.NoFacts(len(narrowed))}, horizon) {
		if slices.ContainsFunc(edges, func(e stp.Edge) bool { return times.Shortfall(e) > 0 }) {
			continue
		}
		for n, at := range times {
			if n == len(exact) {
				exact = append(exact, plans.Interval{Min: at, Max: at})
			}
			exact[n] = plans.Interval{Min: min(exact[n].Min, at), Max: max(exact[n].Max, at)}
		}
	}
	return narrowed, exact
}

func TestNarrowBoundsLosesNoSchedule(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		narrowed, exact := narrowedAndExact(rapid.SliceOfN(rapid.Custom(func(t *rapid.T) stp.Edge { return brute.Edge(t, 4) }), 1, 6).Draw(t, "edges"))
		for n, times := range exact {
			if !narrowed[n].Contains(times.Min) || !narrowed[n].Contains(times.Max) {
				t.Fatalf("%v leaves out some of %v", narrowed, exact)
			}
		}
	})
}

func TestNarrowBoundsIsTightOnAChain(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		var edges []stp.Edge
		order := rapid.Permutation([]stp.Node{1, 2, 3}).Draw(t, "order")
		for i, n := range order {
			edges = append(edges, stp.Edge{To: n, Gap: brute.Time(t, "opens", 0, 3)}, stp.Edge{From: n, Gap: -brute.Time(t, "closes", 3, horizon)})
			if least := brute.Time(t, "least", 0, 1); i > 0 {
				edges = append(edges, stp.Edge{From: order[i-1], To: n, Gap: least}, stp.Edge{From: n, To: order[i-1], Gap: -brute.Time(t, "most", 1, 3)})
			}
		}
		if narrowed, exact := narrowedAndExact(edges); exact != nil && !slices.Equal(narrowed, exact) {
			t.Fatalf("%v, want %v", narrowed, exact)
		}
	})
}

func TestTheQueueHandsOutTheNearestFirst(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		var queue stp.Queue
		distances := rapid.SliceOf(rapid.Int64Range(-9, 9)).Draw(t, "distances")
		for n, distance := range distances {
			queue.Push(stp.Node(n), plans.Time(distance))
		}
		for _, want := range slices.Sorted(slices.Values(distances)) {
			if n, distance := queue.Pop(); int64(distance) != want || distances[n] != want {
				t.Fatalf("node %d at %d, want one at %d", n, distance, want)
			}
		}
	})
}
