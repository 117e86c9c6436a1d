package stp_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

// game is a network as the dispatcher and the world play it, instant by instant.
// The dispatcher has until the horizon, and keeps to the waits.
type game struct {
	edges []stp.Edge
	links []stp.ContingentLink
	waits []stp.Wait
	times stp.Schedule
}

const horizon = 5

// wins reports whether the dispatcher can meet the edges whatever the world does
// from now on. The world moves first, but not again on the links it has passed over.
func (g *game) wins(now plans.Time, passed uint) bool {
	if slices.ContainsFunc(g.edges, func(e stp.Edge) bool { return g.times.KnownShortfall(e) > 0 }) {
		return false
	}
	with := func(n stp.Node) bool {
		g.times[n] = now
		defer func() { g.times[n] = stp.Pending }()
		return g.wins(now, passed)
	}
	for i, l := range g.links {
		if began := g.times[l.Trigger]; passed>>i&1 == 0 && !g.times.Known(l.Event) && began+l.Min <= now {
			return with(l.Event) && (now == began+l.Max || g.wins(now, passed|1<<i))
		}
	}
	floors := make([]plans.Time, len(g.times))
	stp.ReleaseTimes(floors, g.waits, g.times)
	unfired := false
	for n := range stp.Node(len(g.times)) {
		if !g.times.Known(n) && !slices.ContainsFunc(g.links, func(l stp.ContingentLink) bool { return l.Event == n }) {
			if unfired = true; floors[n] <= now && with(n) {
				return true
			}
		}
	}
	return !slices.Contains(g.times, stp.Pending) || (!unfired || now < horizon) && g.wins(now+1, 0)
}

func TestControlAgreesWithPlayingEveryGame(t *testing.T) {
	const nodes = 5
	plangen.CheckFew(t, 2000, func(t *rapid.T) {
		g := game{times: stp.NoFacts(nodes)}
		for n := stp.Node(1); n < nodes; n++ {
			if plangen.OneIn(t, "fired", 2) {
				g.edges = append(g.edges, stp.Edge{From: n, Gap: -horizon})
				continue
			}
			least, trigger := brute.Time(t, "least", 0, 2), stp.Node(plangen.Uniform(t, "trigger", int(n)-1))
			g.links = append(g.links, stp.ContingentLink{Trigger: trigger, Event: n, Min: least, Max: least + brute.Time(t, "span", 0, 2)})
		}
		for range 1 + plangen.Uniform(t, "edges", 3) {
			g.edges = append(g.edges, brute.Edge(t, nodes))
		}
		waits, controllable := stp.CheckControllable(nodes, g.edges, g.links, new(int64(1<<40)))
		if controllable != g.wins(0, 0) {
			t.Fatalf("controllable is %v for %+v", controllable, g)
		}
		if g.waits = waits; controllable && !g.wins(0, 0) {
			t.Fatalf("the waits lose %+v", g)
		}
	})
}

// The cake is done 20 to 40 minutes in, and is plated from 10 before that to 5 after.
const done, plated stp.Node = 1, 2

var (
	baking  = []stp.ContingentLink{{Event: done, Min: 20, Max: 40}}
	plating = []stp.Edge{{From: done, To: plated, Gap: -10}, {From: plated, To: done, Gap: -5}}
)

func TestAWaitEndsWithItsReport(t *testing.T) {
	waits, controllable := stp.CheckControllable(3, plating, baking, new(int64(1000)))
	facts, floors := stp.NoFacts(3), make([]plans.Time, 3)
	if stp.ReleaseTimes(floors, waits, facts); !controllable || floors[plated] != 30 {
		t.Errorf("with no report: controllable %v, floors %v", controllable, floors)
	}
	facts[done] = 22
	if stp.ReleaseTimes(floors, waits, facts); floors[plated] > 22 {
		t.Errorf("after the report: floors %v", floors)
	}
}

func TestControlGivesUpWhenItsStepsRunOut(t *testing.T) {
	steps := int64(1)
	if _, controllable := stp.CheckControllable(3, plating, baking, &steps); controllable || steps >= 0 {
		t.Errorf("controllable %v with %d steps left", controllable, steps)
	}
}
