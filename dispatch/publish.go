package dispatch

import (
	"cmp"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
)

// firing is an event that has been taken at this instant.
type firing struct {
	entry *entry
	node  stp.Node
	// index is its place in the plan.
	index int
}

// ordering tells which events of one instant must be published before which.
type ordering struct {
	problem *dtp.Problem
	ties    []tie
	// unpublished marks the nodes that are fired and have no record yet.
	unpublished []bool
	// resources are the problem's. handoffs holds an edge from each use to the one that takes its place.
	resources []*stp.Resource
	handoffs  []stp.Edge
}

// tie is a limit that lets an event come at the same time as another, but not before it.
type tie struct {
	leader, follower     stp.Node
	constraint, disjunct int32
}

func newOrdering(problem *dtp.Problem) ordering {
	o := ordering{problem: problem, ties: findTies(problem), unpublished: make([]bool, len(problem.Events))}
	for _, c := range problem.Constraints {
		if c.Resource != nil {
			o.resources = append(o.resources, c.Resource)
		}
	}
	return o
}

// findTies returns those of a problem, by follower.
func findTies(problem *dtp.Problem) (ties []tie) {
	for i, c := range problem.Constraints {
		for k, d := range c.Disjuncts {
			for _, l := range d {
				if l.Gap == 0 && !l.Deadline && l.From != stp.Origin && !problem.Events[l.From].Observed {
					ties = append(ties, tie{l.From, l.To, int32(i), int32(k)})
				}
			}
		}
	}
	slices.SortStableFunc(ties, func(a, b tie) int { return cmp.Compare(a.follower, b.follower) })
	return ties
}

// binds reports whether the tie's disjunct is the only one that a schedule meets.
func (o *ordering) binds(t tie, times stp.Schedule) bool {
	for k, d := range o.problem.Constraints[t.constraint].Disjuncts {
		if d.Met(times) != (int32(k) == t.disjunct) {
			return false
		}
	}
	return true
}

// findHandoffs notes which uses take over from one that a firing has just ended.
func (o *ordering) findHandoffs(p part.Part) {
	o.handoffs = o.handoffs[:0]
	for _, r := range o.resources {
		if slices.ContainsFunc(r.Uses, func(u stp.Use) bool { return u.Lasts == 0 && o.unpublished[u.To] }) {
			o.handoffs = r.AppendPrecedences(o.handoffs, p.Witness())
		}
	}
}

// publishFirings writes the records of this instant's firings in plan order,
// except that an event comes after those it is bound to follow.
func (m *Machine) publishFirings() {
	m.firings = m.firings[:0]
	for _, p := range m.decided {
		for _, n := range p.state.Fired {
			m.firings = append(m.firings, firing{p, n, p.state.Source.Problem.Events[n].Index})
			p.order.unpublished[n] = true
		}
		p.order.findHandoffs(p.Part)
	}
	slices.SortFunc(m.firings, func(a, b firing) int { return a.index - b.index })
	for _, f := range m.firings {
		m.publish(f.entry, f.node)
	}
}

func (m *Machine) publish(p *entry, n stp.Node) {
	if !p.order.unpublished[n] {
		return
	}
	p.order.unpublished[n] = false
	first, _ := slices.BinarySearchFunc(p.order.ties, n, func(t tie, n stp.Node) int { return int(t.follower - n) })
	for _, t := range p.order.ties[first:] {
		if t.follower != n {
			break
		}
		if p.order.unpublished[t.leader] && p.order.binds(t, p.Witness()) {
			m.publish(p, t.leader)
		}
	}
	for _, e := range p.order.handoffs {
		if e.To == n && e.Gap == 0 {
			m.publish(p, e.From)
		}
	}
	m.log.Add(p.state.Context(m.Catalog()).Event(TypeFire, n, m.now))
}
