package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// guarded is the chooser of policy Robust.
type guarded struct {
	// labeling is the one kept, and problem the one that it belongs to, if any.
	labeling dtp.Labeling
	problem  *dtp.Problem
	// safe is set if the labeling is controllable, with these waits.
	safe   bool
	waits  chain.Waits
	floors dtp.Floors
	// guards must be sure to hold too, if the space is only a stretch of a chain.
	guards []stp.Edge
}

func (g *guarded) choose(space *dtp.Space, at dtp.Moment, since news) dtp.Floors {
	if len(space.Awaited()) == 0 {
		space.Release() // nothing is uncertain any more
		return nil
	}
	alive := g.problem == space.Problem && space.Keep(g.labeling)
	if !alive || since == upset || since == reported && !g.safe {
		g.reconsider(space, alive)
	} else if since == reported && space.Shares() {
		g.changeLanes(space)
	}
	if !g.safe {
		return nil
	}
	if g.floors == nil {
		g.floors = make(dtp.Floors, len(at.Facts))
	}
	stp.Release(g.floors, g.waits.Near, at.Facts)
	return g.floors
}

// reconsider picks the labeling to keep. A safe one that is still alive is tried first.
func (g *guarded) reconsider(space *dtp.Space, alive bool) {
	if !alive || !g.safe {
		space.Release()
		space.Loosen()
		g.labeling = space.Labeling(g.labeling)
	}
	strategy, verdict := space.Control(g.labeling, g.guards...)
	g.problem, g.safe = space.Problem, verdict == search.Feasible && space.Keep(strategy.Labeling)
	if g.safe {
		g.labeling, g.waits = strategy.Labeling, chain.Waits{Near: strategy.Waits}
	} else {
		space.Keep(g.labeling)
	}
}

// changeLanes lets a use take the room that a report has made in another lane, if that is as safe.
func (g *guarded) changeLanes(space *dtp.Space) {
	strategy, verdict := space.Control(space.Labeling(dtp.Labeling{}), g.guards...)
	if verdict == search.Feasible && space.Keep(strategy.Labeling) {
		g.labeling, g.waits = strategy.Labeling, chain.Waits{Near: strategy.Waits}
	} else {
		space.Keep(g.labeling)
	}
}

// relent gives up a labeling that was only the roomiest. Waiting for a report
// on its account could let the others die.
func (g *guarded) relent(space *dtp.Space) bool {
	return !g.safe && space.Release()
}
