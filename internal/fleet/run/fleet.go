// Package run dispatches the trucks of a run.
//
// A [Part] decides for one truck, or for several that constraints tie together. The [Fleet]
// decides what concerns the whole plan: which truck has which stop.
//
// Whatever changes the plan, be it an amendment, a handover, a failed stop or a rest, goes
// the same way. A change amends the catalog and orders the stops of the tours that it
// touches, and its build method makes and validates their parts. The result is a [Revision].
// Nothing has happened until the loop installs that, so a dry run is an amendment that is
// not installed.
package run

import (
	"errors"
	"iter"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/explain"
	"github.com/dispatcher/dispatcher/internal/fleet/route"
	"github.com/dispatcher/dispatcher/internal/fleet/travel"
	"github.com/dispatcher/dispatcher/internal/part"
	"github.com/dispatcher/dispatcher/internal/record"
	"github.com/dispatcher/dispatcher/plans"
)

// Fleet decides which truck has which stop. A plan without tours has one with nothing to do.
type Fleet struct {
	// set is the run's present plan and parts.
	set        *part.Set
	buildPlain BuildPlain

	history History
	// withdrawn holds, for an arrival, when the order that it would answer was taken back.
	withdrawn map[plans.EventName]plans.Time
	// mayHaveRoom is set if a change may have made room for an order that has no truck.
	mayHaveRoom bool
	// pool holds the stops of the present plan, once a handover has needed them.
	pool *route.Pool
	// pace is that of all trucks together, as of the last search for handovers.
	pace *travel.Pace
}

// BuildPlain makes a part without tours under an amended plan. Unless forced, it fails if
// that would have to give up more than before.
type BuildPlain func(d part.Draft, force bool) (part.Part, error)

// NewFleet returns the fleet of a run. It reads the set whenever it is asked anything.
func NewFleet(set *part.Set, history History, buildPlain BuildPlain) Fleet {
	return Fleet{set: set, history: history, buildPlain: buildPlain, mayHaveRoom: true, withdrawn: map[plans.EventName]plans.Time{}}
}

// History returns which stops have changed truck so far.
func (f *Fleet) History() History { return f.history }

// Revision is a change of plan that is ready to be installed.
type Revision struct {
	part.Revision
	// Records tell the trucks of the change.
	Records []record.Record
	Placing record.Placing

	// amendment is set if the change came from outside.
	amendment *plans.Amendment
	// moves lists the stops that change truck, or get their first.
	moves []record.Move
}

// Amend works out an amendment, and gives the stops that it leaves without a truck to those
// that serve them best. With quotes, the revision also names the next best trucks.
func (f *Fleet) Amend(now plans.Time, a *plans.Amendment, quotes bool) (*Revision, error) {
	c := f.newChange(now)
	catalog, err := c.amend(*a)
	if err != nil {
		return nil, err
	}
	r, err := c.placeOrders(catalog, a, quotes)
	if refusal, refused := errors.AsType[*record.InfeasibleError](err); refused {
		progress := plans.Progress{Now: now, Time: f.set.Time}
		refusal.Conflict.Message += explain.LoweredCapacity(f.set.Form.Catalog(), catalog, refusal.Conflict.Constraints, progress)
	}
	if err != nil {
		return nil, err
	}
	r.amendment = a
	r.announceMoves(now, nil, r.whyAmended)
	return r, nil
}

// Installed takes in that a revision has become the run's plan.
func (f *Fleet) Installed(now plans.Time, r *Revision) {
	f.pool = nil
	if r.amendment != nil {
		f.history = f.history.withMoves(now, r.moves, false).withChoices(r.amendment)
		f.mayHaveRoom = true
	}
	for _, withdrawal := range r.Records {
		if withdrawal.Type == record.TypeWithdraw {
			f.withdrawn[arrivalOf(withdrawal.Event)] = withdrawal.At
		}
	}
}

// withTours yields those of a set's parts that have tours.
func withTours(set *part.Set) iter.Seq[*Part] {
	return func(yield func(*Part) bool) {
		for _, p := range set.Parts {
			if own, ok := p.(*Part); ok && !yield(own) {
				return
			}
		}
	}
}

// findTruck returns the part that has a truck's tour and the tour's number in it. It
// returns nil for a truck that has no stops.
func findTruck(set *part.Set, agent plans.Agent) (*Part, int) {
	if number, truck, found := set.Form.Truck(agent); found {
		return set.Parts[number].(*Part), truck
	}
	return nil, 0
}

// truckOf returns the truck that has a stop, if one has.
func truckOf(f *form.Form, stop plans.StopName) plans.Agent {
	at, found := f.Locate(stop.Go())
	if !found {
		return ""
	}
	return f.Plan().Events[f.Parts()[at.Part].Problem.Events[at.Node].Index].Agent
}
