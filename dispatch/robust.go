package dispatch

import (
	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
)

// robustChooser is the chooser of policy Robust.
type robustChooser struct {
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

func (c *robustChooser) choose(space *dtp.Space, at dtp.Moment, news part.News) dtp.Floors {
	if len(space.Awaited()) == 0 {
		space.Unconfine() // nothing is uncertain any more
		return nil
	}
	alive := c.problem == space.Problem && space.Confine(c.labeling)
	if !alive || news == part.Surprise || news == part.TimelyReport && !c.safe {
		c.reconsider(space, alive)
	} else if news == part.TimelyReport && space.HasResources() {
		c.changeLanes(space)
	}
	if !c.safe {
		return nil
	}
	if c.floors == nil {
		c.floors = make(dtp.Floors, len(at.Facts))
	}
	stp.ReleaseTimes(c.floors, c.waits.Near, at.Facts)
	return c.floors
}

// reconsider picks the labeling to keep. A safe one that is still alive is tried first.
func (c *robustChooser) reconsider(space *dtp.Space, alive bool) {
	if !alive || !c.safe {
		space.Unconfine()
		space.MaximiseSlack()
		c.labeling = space.Labeling(c.labeling)
	}
	strategy, verdict := space.FindControllable(c.labeling, c.guards...)
	c.problem = space.Problem
	c.safe = verdict == search.Feasible && space.Confine(strategy.Labeling)
	if c.safe {
		c.labeling = strategy.Labeling
		c.waits = chain.Waits{Near: strategy.Waits}
	} else {
		space.Confine(c.labeling)
	}
}

// changeLanes lets a use take the room that a report has made in another lane, if that is as safe.
func (c *robustChooser) changeLanes(space *dtp.Space) {
	strategy, verdict := space.FindControllable(space.Labeling(dtp.Labeling{}), c.guards...)
	if verdict == search.Feasible && space.Confine(strategy.Labeling) {
		c.labeling = strategy.Labeling
		c.waits = chain.Waits{Near: strategy.Waits}
	} else {
		space.Confine(c.labeling)
	}
}

// release gives up a labeling that was only the roomiest. Waiting for a report
// on its account could let the others die.
func (c *robustChooser) release(space *dtp.Space) bool {
	return !c.safe && space.Unconfine()
}
