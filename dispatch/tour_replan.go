package dispatch

import (
	"math"
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
)

// replan lets each truck's planner change its route. A planner knows its own
// tour and little else. So where other constraints bear on the tours, each
// change is tried against the whole part, and where the routes would give up
// something new, the search looks through all orders. It does that at the start
// too, so that a plan with a schedule never begins with a violation.
func (p *part) replan() {
	r := p.router
	entangled := slices.ContainsFunc(r.tours.Foreign, p.escapesPlanner)
	for i := range r.trucks {
		t := &r.trucks[i]
		before := t.route.Order
		if !t.replan(p.at, r.policy, r.tours.Foreign) {
			continue
		}
		if !entangled {
			r.along = nil
			continue
		}
		proposed := p.tryRoutes()
		t.route.Order, before = before, t.route.Order
		if proposed.compare(p.tryRoutes()) <= 0 {
			t.route.Order, r.along = before, nil
		}
	}
	if entangled || !r.tried {
		r.tried = true
		p.searchRoutes()
	}
}

// escapesPlanner reports whether a constraint still matters and is more than
// fixed times, which a planner keeps to by itself.
func (p *part) escapesPlanner(c dtp.Constraint) bool {
	escapes := func(l dtp.Limit) bool {
		settled := p.at.Facts.Known(l.From) && p.at.Facts.Known(l.To)
		return !settled && (!c.Plain() || l.From != stp.Origin && l.To != stp.Origin)
	}
	return slices.ContainsFunc(c.Disjuncts, func(d dtp.Disjunct) bool { return slices.ContainsFunc(d, escapes) })
}

// searchRoutes takes the routes of the best repair over all orders, if the
// present ones give up something new and those give up less.
func (p *part) searchRoutes() {
	r := p.router
	if r.along != nil && p.repaired == nil {
		if p.written.MoveTo(p.at); remains(p.written) {
			return
		}
	}
	present := p.tryRoutes()
	if len(beyond(present.givenUp, p.standing)) == 0 && !slices.Contains(present.losses, deadlock) {
		return
	}
	best := p.try(r.open(p.at.Facts))
	before := slices.Clone(r.trucks)
	for i := range r.trucks {
		t := &r.trucks[i]
		if order := t.Follow(t.route.Order, best.schedule).Order; t.Admits(order) {
			t.route.Order = order
		}
	}
	if p.tryRoutes().compare(present) < 0 {
		r.along = nil
	} else {
		r.trucks = before
	}
}

// deadlock is the priority of a pending ordering or duration. Routes that must
// give one up wait for each other for ever.
const deadlock = math.MaxInt

// prospect is how the part would fare under some problem.
type prospect struct {
	schedule stp.Schedule
	givenUp  []repair.Concession
	// losses holds the priority of each concession, the highest first.
	losses []int
}

// compare ranks the prospect that gives up less first.
func (t prospect) compare(other prospect) int { return slices.Compare(t.losses, other.losses) }

func (p *part) tryRoutes() prospect { return p.try(p.router.tours.Along(p.router.routes())) }

func (p *part) try(problem *dtp.Problem) prospect {
	defer p.refill()
	p.refill()
	space := dtp.NewSpace(problem, p.at, &p.meter)
	if space.Hint(p.witness()); space.Solve() == search.Feasible {
		return prospect{schedule: space.Witness()}
	}
	p.refill()
	found := repair.Find(problem, p.at, p.witness(), &p.meter)
	t := prospect{schedule: found.Space.Witness(), givenUp: found.GivenUp}
	shortened := func(l dtp.Limit) bool {
		return !l.Deadline && !p.at.Facts.Known(l.To) && t.schedule.Shortfall(l.Edge) > 0
	}
	upheld := func(d dtp.Disjunct) bool { return !slices.ContainsFunc(d, shortened) }
	for _, c := range problem.Constraints {
		if !slices.ContainsFunc(c.Disjuncts, upheld) {
			t.losses = append(t.losses, deadlock)
		} else if concedes(found.GivenUp, c.Index) {
			t.losses = append(t.losses, c.Priority)
		}
	}
	slices.Sort(t.losses)
	slices.Reverse(t.losses)
	return t
}
