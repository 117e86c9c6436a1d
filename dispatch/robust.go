package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/chain"
	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/plans"
)

// robustChooser is the chooser of policy Robust. It keeps to one labeling: a safe one, which no durations within
// their ranges can break, or else the one with most slack.
type robustChooser struct {
	// labeling is the one kept, and problem the one that it belongs to, if any.
	labeling dtp.Labeling
	problem  *dtp.Problem
	// safe is set if the labeling is controllable, with these waits.
	safe   bool
	waits  chain.Waits
	floors dtp.Floors
	// wasSafe is set if the labeling is not safe any more, but still has time for its waits. One bound that the
	// world has put at risk is no reason to gamble on the others.
	wasSafe bool
	// slack is what the labeling left when it was chosen, if it is not safe.
	slack plans.Time
	// sought is set once all labelings have been searched for a safe one, by the compile or by a decision.
	sought bool
	// guards must be sure to hold too, if the space is only a stretch of a chain.
	guards []stp.Edge
}

// quickSeek is the steps for which a decision searches for a safe labeling, when the obvious one is not and there
// has been a full search before. That is enough to go through those of a small part.
const quickSeek = 30_000

func newRobustChooser(source *form.Part) *robustChooser {
	c := &robustChooser{sought: source.Control != search.Undecided}
	if source.Control == search.Feasible {
		c.labeling.Picks = slices.Clone(source.Safe)
		c.problem = source.Problem
		c.safe = true
	}
	return c
}

func (c *robustChooser) choose(space *dtp.Space, at dtp.Moment, news part.News) dtp.Floors {
	if len(space.Awaited()) == 0 {
		space.Unconfine() // nothing is uncertain any more
		return nil
	}
	alive := c.problem == space.Problem && space.Confine(c.labeling)
	switch {
	case !alive, !c.safe && news == part.Surprise:
		c.seek(space)
	case !c.safe:
		if news != part.NoNews {
			c.followSlack(space)
		}
	case news >= part.OutOfRange:
		if !c.keepIfSafe(space, c.labeling) {
			c.seek(space)
		}
	case news == part.TimelyReport && space.HasResources():
		// The report may have made room for a use that was to wait for another.
		c.keepIfSafe(space, space.Labeling(dtp.Labeling{}))
	}
	c.wasSafe = c.wasSafe && space.HasTimeFor(c.waits.Near)
	if !c.hasWaits() {
		return nil
	}
	if c.floors == nil {
		c.floors = make(dtp.Floors, len(at.Facts))
	}
	stp.ReleaseTimes(c.floors, c.waits.Near, at.Facts)
	return c.floors
}

func (c *robustChooser) hasWaits() bool { return c.safe || c.wasSafe }

// seek picks the labeling to keep from among the survivors.
func (c *robustChooser) seek(space *dtp.Space) {
	steps := int64(search.Unlimited)
	if c.sought {
		steps = quickSeek
	}
	c.sought = true
	space.Unconfine()
	var strategy dtp.Strategy
	var verdict search.Verdict
	space.AmongStored(func() { strategy, verdict = space.FindSafe(steps, c.guards...) })
	hadWaits := c.hasWaits() && c.problem == space.Problem && c.labeling.Equal(strategy.Labeling)
	c.problem = space.Problem
	c.labeling = strategy.Labeling
	alive := space.Confine(c.labeling)
	c.safe = alive && verdict == search.Feasible
	c.wasSafe = hadWaits && !c.safe
	if !c.wasSafe {
		c.waits = chain.Waits{Near: strategy.Waits}
	}
	c.slack, _ = space.Slack()
}

// followSlack takes in a report while the labeling is not safe. In a large part, "none is safe" stands until a report
// frees slack, and the labeling stands until one takes slack away.
func (c *robustChooser) followSlack(space *dtp.Space) {
	const fewChoices = 32
	switch slack, _ := space.Slack(); {
	case slack > c.slack || len(c.labeling.Picks) <= fewChoices:
		c.seek(space)
	case slack < c.slack:
		space.Unconfine()
		space.AmongStored(space.MaximiseSlack)
		c.labeling = space.Labeling(c.labeling)
		c.wasSafe = false
		space.Confine(c.labeling)
		c.slack, _ = space.Slack()
	}
}

// keepIfSafe keeps a labeling if it is safe, and otherwise changes nothing.
func (c *robustChooser) keepIfSafe(space *dtp.Space, labeling dtp.Labeling) (kept bool) {
	strategy, verdict := space.FindControllable(labeling, 0, c.guards...)
	if verdict != search.Feasible || !space.Confine(strategy.Labeling) {
		space.Confine(c.labeling)
		return false
	}
	c.labeling = strategy.Labeling
	c.waits = chain.Waits{Near: strategy.Waits}
	return true
}

// release gives up a labeling that only had most slack. Waiting for a report on its account could let the others die.
func (c *robustChooser) release(space *dtp.Space) bool {
	return !c.safe && space.Unconfine()
}
