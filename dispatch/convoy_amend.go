package dispatch

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// inherit gives a new part's convoy the routes of its trucks, and all that their
// drivers were told. The part has its facts already.
func (a *arranger) inherit(p *part, forebears []*part) {
	c := p.convoy
	for i := range c.board.Trucks {
		t := &c.board.Trucks[i]
		if old, truck := a.machine.truck(t.Tour.Truck); old != nil {
			c.drivers[i] = old.convoy.drivers[truck]
			if was := &old.convoy.board.Trucks[truck]; was.Legs == t.Legs {
				*t, c.news[i], c.drivers[i].notice.due = *was, old.convoy.news[truck], 0
				continue
			}
			t.Expects = old.convoy.board.Trucks[truck].ExpectsUnder(t.Legs, a.now)
		}
		t.Order, _ = a.order(t.Tour)
		c.drivers[i].route, c.drivers[i].notice.due = t.Order, 0
	}
	c.catchUp(a.now)
	for _, old := range forebears {
		c.inheritTroubles(old, a.machine.words(old))
	}
	slices.SortFunc(c.told, func(a, b toldMiss) int { return cmp.Compare(a.Index, b.Index) })
	p.standing = c.standing()
}

func (c *convoy) inheritTroubles(old *part, w words) {
	if old.convoy == nil {
		for _, given := range w.concessions(old.standing) {
			if hasConstraint(c.board.Problem, given.Index) {
				c.told = append(c.told, toldMiss{Concession: given})
			}
		}
		return
	}
	c.warned = append(c.warned, old.convoy.warned...)
	for _, told := range old.convoy.told {
		isLink := hasConstraint(old.source.Problem, told.Index)
		if hasConstraint(c.board.Problem, told.Index) || !isLink && c.board.Truck(told.truck) != itinerary.NoTruck {
			c.told = append(c.told, told)
		}
	}
}

func hasConstraint(problem *dtp.Problem, index plans.ConstraintIndex) bool {
	return slices.ContainsFunc(problem.Constraints, func(c dtp.Constraint) bool { return c.Index == index })
}

// amendmentShares is how many decisions' budgets the search for routes may take
// before an amendment is refused.
const amendmentShares = 4

// vetTours finds routes for a new part that miss nothing but what its forebears
// would have. If there are none it refuses the part, unless that is forced.
func (p *part) vetTours(w tourWords, forebears []*part, how scrutiny) error {
	c, budget := p.convoy, int64(p.options.Budget)
	if how.quiet {
		budget /= 4 * amendmentShares
	}
	outlook := c.board.Outlook(itinerary.TimingBudget(budget))
	lost := slices.Clone(outlook.Misses)
	if len(lost) > 0 {
		before := missedBy(forebears, c.board.Now)
		lost = slices.DeleteFunc(lost, func(miss itinerary.Miss) bool { return !before[miss.Index] })
	}
	c.expect(outlook)
	for i := range c.drivers {
		c.drivers[i].look = 0 // links may have changed what its silence puts at stake
	}
	if len(lost) == len(outlook.Misses) && outlook.Drivable() {
		return nil
	}
	if how.trusting && !outlook.Linked() && len(c.drivers) == 1 && outlook.Drivable() {
		c.misses = lost // so that the others are news to the next decision
		return nil
	}
	meter := &search.Meter{Left: min(budget, search.Unlimited/amendmentShares) * amendmentShares}
	board := c.board.Resigned(lost)
	found, verdict := board.Seek(meter)
	if verdict == search.Infeasible && how.quiet && !how.force {
		return &InfeasibleError{}
	} else if verdict == search.Undecided && how.quiet && !how.force {
		return ErrUndecided
	}
	if verdict != search.Feasible {
		found = board.Best(found, &search.Meter{Left: budget})
	}
	if verdict == search.Feasible || how.force {
		c.board.Take(found.Routes())
		c.expect(c.board.Outlook(itinerary.TimingBudget(budget)))
		return nil
	}
	w.board = found
	best := found.Outlook(itinerary.TimingBudget(budget)).Misses
	if verdict == search.Undecided {
		return fmt.Errorf("%w: no routes were found under the amendment, nor ruled out.%s", ErrUndecided, w.atBest(best))
	}
	causes, irreducible := board.Explain(&search.Meter{Left: budget})
	return &InfeasibleError{*w.conflict(causes, irreducible, board.Overload(causes, itinerary.TimingBudget(budget)), best)}
}

// missedBy returns the indexes of what some parts have given up, or have to by now.
func missedBy(parts []*part, now plans.Time) map[plans.ConstraintIndex]bool {
	missed := map[plans.ConstraintIndex]bool{}
	for _, p := range parts {
		if p.convoy == nil {
			for _, given := range p.standing {
				missed[given.Index] = true
			}
			continue
		}
		c := p.convoy.clone()
		c.catchUp(now)
		for _, miss := range c.board.Outlook(itinerary.TimingBudget(int64(p.options.Budget))).Misses {
			missed[miss.Index] = true
		}
	}
	return missed
}
