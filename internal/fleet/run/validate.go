package run

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// validation says how strictly a changed part is checked.
type validation struct {
	// force lets it miss more than before.
	force bool
	// trustRoutes accepts, with no search, the route of a truck that no constraint ties to
	// another. The next decision deals with what that route misses.
	trustRoutes bool
	// quiet searches less, and does not explain a refusal.
	quiet bool
}

// imposed is for a change that has happened already, and so cannot be refused.
var imposed = validation{force: true, trustRoutes: true}

// amendmentShares is how many decisions' budgets the search for routes may take before an
// amendment is refused.
const amendmentShares = 4

// validate gives a new part routes that miss only what the earlier parts would have missed
// too. If there are none it refuses the part, unless that is forced.
func (c *change) validate(p *Part, catalog *plans.Catalog, earlier []part.Part, how validation) error {
	if err := p.findRoutes(catalog, earlier, how); err != nil || how.force || how.trustRoutes {
		return err
	}
	for i := range p.day.Trucks {
		if err := c.checkDriving(&p.day.Trucks[i]); err != nil {
			return err
		}
	}
	return nil
}

func (p *Part) findRoutes(catalog *plans.Catalog, earlier []part.Part, how validation) error {
	budget := p.Settings.Budget
	if how.quiet {
		budget /= 4 * amendmentShares
	}
	evaluation := p.day.Evaluate(itinerary.TimingBudget(budget))
	lostAnyway := slices.Clone(evaluation.Misses)
	if len(lostAnyway) > 0 {
		before := missedBy(earlier, p.day.Now)
		lostAnyway = slices.DeleteFunc(lostAnyway, func(miss itinerary.Miss) bool { return !before[miss.Index] })
	}
	p.keep(evaluation)
	for i := range p.drivers {
		p.drivers[i].check = 0 // new constraints may have made its next report more urgent
	}
	if len(lostAnyway) == len(evaluation.Misses) && evaluation.Drivable() {
		return nil
	}
	if how.trustRoutes && !evaluation.Linked() && len(p.drivers) == 1 && evaluation.Drivable() {
		p.misses = lostAnyway // so that the others are news to the next decision
		return nil
	}
	return p.searchRoutes(catalog, p.day.WithoutMisses(lostAnyway), budget, how)
}

// searchRoutes looks for routes that miss nothing but what the day excuses.
func (p *Part) searchRoutes(catalog *plans.Catalog, day *itinerary.State, budget int64, how validation) error {
	timing := itinerary.TimingBudget(budget)
	found, verdict := day.FindRoutes(&search.Meter{Left: min(budget, search.Unlimited/amendmentShares) * amendmentShares})
	if how.quiet && !how.force && verdict != search.Feasible {
		if verdict == search.Undecided {
			return form.ErrUndecided
		}
		return &record.InfeasibleError{}
	}
	if verdict != search.Feasible {
		found = day.BestRoutes(found, &search.Meter{Left: budget})
	}
	if verdict == search.Feasible || how.force {
		p.day.SetRoutes(found.Routes())
		p.keep(p.day.Evaluate(timing))
		return nil
	}
	w := words{p.Context(catalog), found}
	w.At.Now = day.Now
	best := found.Evaluate(timing).Misses
	if verdict == search.Undecided {
		return fmt.Errorf("%w: no routes were found under the amendment, nor ruled out.%s", form.ErrUndecided, w.atBest(best))
	}
	causes, irreducible := day.Explain(&search.Meter{Left: budget})
	return &record.InfeasibleError{Conflict: *w.conflict(causes, irreducible, day.Overload(causes, timing), best)}
}

// missedBy returns the indexes of what some parts have given up, or have to by now.
func missedBy(parts []part.Part, now plans.Time) map[plans.ConstraintIndex]bool {
	missed := map[plans.ConstraintIndex]bool{}
	for _, each := range parts {
		p, hasTours := each.(*Part)
		if !hasTours {
			for _, given := range each.Shared().Conceded {
				missed[given.Index] = true
			}
			continue
		}
		p = p.clone()
		p.Prepare(now)
		for _, miss := range p.misses {
			missed[miss.Index] = true
		}
	}
	return missed
}

// checkDriving refuses more stops for a truck that they would take past its limit on driving.
func (c *change) checkDriving(t *fleet.Truck) error {
	limit := t.Tour.MaxDriving
	if limit == 0 || t.Driving() <= limit {
		return nil
	}
	if old := c.former(t.Tour.Truck); old != nil && (len(t.Order) <= len(old.Order) || t.Driving() <= old.Driving()) {
		return nil
	}
	return fmt.Errorf("%s would drive for %s, past its max_driving of %s", t.Tour.Truck, explain.About(t.Driving()), explain.About(limit))
}
