package stp

import (
	"slices"
	"sync"

	"github.com/dispatcher/dispatcher/plans"
)

// ContingentLink is an uncertain duration: the world picks the time of Event, between Min and Max after Trigger, and
// the dispatcher learns it only when Event takes place.
type ContingentLink struct {
	Trigger, Event Node
	Min, Max       plans.Time
}

// Wait keeps Event waiting until Delay after the node After, unless the node
// Unless has taken place by then. Unless is the origin if nothing ends the wait early.
type Wait struct {
	Event, After, Unless Node
	Delay                plans.Time
}

// Endless reports whether the wait is for a link with no upper end, so that only Unless can end it.
func (w Wait) Endless() bool { return w.Delay > endless }

// endless is above every sum of real durations, and below every sum that has an open end in it.
const endless = plans.Forever / 4

// CheckControllable reports whether a network is dynamically controllable: whether the dispatcher can meet the edges
// whatever durations the links take. If so, firing each event as soon as the returned waits are over does that. It
// deducts its work from steps, and gives up when they run out.
//
// This is the cubic algorithm of Morris, "Dynamic Controllability and Dispatchability Relationships" (2014). It
// propagates backwards from each negative edge of the distance graph until the path's length is no longer negative,
// and fails if such a propagation depends on itself.
func CheckControllable(nodes int, edges []Edge, links []ContingentLink, steps *int64) ([]Wait, bool) {
	// Normal form: each link starts at an extra node, Min after its trigger, so that its own minimum is zero.
	total := nodes + len(links)
	g := distanceGraph{
		nodes: nodes, links: links, steps: steps,
		into: make([][]inEdge, total), negative: make([]bool, total), state: make([]visitState, total),
		linkStart: make([]Node, total),
	}
	for n := 1; n < nodes; n++ {
		g.add(Edge{From: Origin, To: Node(n)})
	}
	for _, e := range edges {
		g.add(e)
	}
	for i, l := range links {
		linkStart, span := Node(nodes+i), min(l.Max-l.Min, plans.Forever/2)
		g.add(Edge{l.Trigger, linkStart, l.Min})
		g.add(Edge{linkStart, l.Trigger, -l.Min})
		g.add(Edge{linkStart, l.Event, 0})
		if span == 0 {
			g.add(Edge{l.Event, linkStart, 0})
			continue
		}
		g.linkStart[l.Event] = linkStart
		g.add(Edge{linkStart, l.Event, span}) // the upper-case edge: the world may take longest
		g.into[l.Event] = append(g.into[l.Event], inEdge{from: linkStart, lowerCase: true})
	}
	*steps -= int64(total + len(edges))
	for n := range total {
		if !g.backpropagate(Node(n)) {
			return nil, false
		}
	}
	return slices.Clone(g.waits), true
}

// inEdge is an edge of the distance graph, stored at its head: the head is at most weight after from. A lower-case
// edge holds only if a link takes its shortest time.
type inEdge struct {
	from      Node
	lowerCase bool
	weight    plans.Time
}

// path is the shortest path found from a node to the source of a propagation.
type path struct {
	distance plans.Time
	// covered is set if the path makes the node follow another link's event. The node then waits for that event,
	// and needs no wait for the source. Without this, a chain would have a wait for every pair of its nodes.
	covered bool
}

// visitState only moves forward, so each node is a source once. Once a node is done, its non-negative incoming
// edges sum up all its negative paths, and other propagations follow only those. Reaching a node that is still in
// progress closes a negative cycle.
type visitState uint8

const (
	unvisited visitState = iota
	inProgress
	done
)

type distanceGraph struct {
	nodes    int
	links    []ContingentLink
	steps    *int64
	into     [][]inEdge
	negative []bool
	state    []visitState
	// linkStart has, for the event of a link whose duration can vary, the extra node at which that link starts.
	linkStart []Node
	waits     []Wait
}

// dijkstra is the working memory of one propagation. It is pooled, since a check propagates from nearly every node.
type dijkstra struct {
	paths map[Node]path
	queue Queue
}

var dijkstraPool = sync.Pool{New: func() any { return &dijkstra{paths: map[Node]path{}} }}

func (t *dijkstra) returnToPool() {
	const short = 128 // Clearing a large map would slow down every later use.
	if len(t.paths) <= short {
		clear(t.paths)
		t.queue = t.queue[:0]
		dijkstraPool.Put(t)
	}
}

func (g *distanceGraph) add(e Edge) {
	g.into[e.From] = append(g.into[e.From], inEdge{from: e.To, weight: -e.Gap})
	g.negative[e.From] = g.negative[e.From] || e.Gap > 0
}

// backpropagate runs Dijkstra's algorithm backwards from the negative edges into source. It reports false if it finds a
// negative cycle or runs out of steps.
func (g *distanceGraph) backpropagate(source Node) bool {
	if !g.negative[source] || g.state[source] != unvisited {
		return g.state[source] != inProgress
	}
	g.state[source] = inProgress
	scratch, _ := dijkstraPool.Get().(*dijkstra)
	defer scratch.returnToPool()
	paths, queue := scratch.paths, &scratch.queue
	paths[source] = path{}
	reach := func(n Node, d plans.Time, covered bool) {
		if old, seen := paths[n]; !seen || d < old.distance {
			paths[n] = path{d, covered}
			queue.Push(n, d)
		}
	}
	for _, e := range g.into[source] {
		if e.weight < 0 {
			reach(e.from, e.weight, false)
		}
	}
	for len(*queue) > 0 {
		n, d := queue.Pop()
		switch {
		case d > paths[n].distance:
			continue
		case d >= 0:
			g.into[source] = append(g.into[source], inEdge{from: n, weight: d})
			continue
		case *g.steps < 0:
			return false
		}
		if !g.backpropagate(n) {
			return false
		}
		covered := paths[n].covered
		if !covered {
			g.addWait(n, source, -d)
		}
		covered = covered || g.linkStart[n] != Origin && g.linkStart[n] != source
		*g.steps -= int64(4 * len(g.into[n]))
		for _, e := range g.into[n] {
			// A link cannot be at its shortest and its longest at once.
			if e.weight >= 0 && (!e.lowerCase || e.from != source) {
				reach(e.from, d+e.weight, covered && e.weight == 0 && !e.lowerCase)
			}
		}
	}
	g.state[source] = done
	return true
}

func (g *distanceGraph) addWait(n, source Node, delay plans.Time) {
	switch {
	case int(n) >= g.nodes || g.linkStart[n] != Origin: // the dispatcher does not fire n
	case int(source) < g.nodes:
		g.waits = append(g.waits, Wait{Event: n, After: source, Delay: delay})
	default:
		l := g.links[int(source)-g.nodes]
		g.waits = append(g.waits, Wait{Event: n, After: l.Trigger, Unless: l.Event, Delay: l.Min + delay})
	}
}

// ReleaseTimes sets floors to the time at which each node's waits are over, given the facts. That is Forever while a
// node waits for an event that is still pending.
func ReleaseTimes(floors []plans.Time, waits []Wait, facts Schedule) {
	clear(floors)
	for _, w := range waits {
		if w.Unless == Origin || !facts.Known(w.Unless) {
			floors[w.Event] = min(max(floors[w.Event], facts[w.After]+w.Delay), plans.Forever)
		}
	}
	for n, t := range floors {
		if t > endless {
			floors[n] = plans.Forever
		}
	}
}
