package referee

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// fire holds an order to what the records showed before it.
func (j *Judge) fire(now plans.Time, r dispatch.Record) error {
	if _, closed := j.times[r.Event]; closed || r.At != now {
		return errors.New("is not the first record of its event, at now")
	}
	stop, step := j.split(r.Event)
	var err error
	switch step {
	case leave:
		err = j.mayLeave(r.Agent, stop)
	case begin:
		err = j.mayBegin(r.Agent, stop)
	case arrive, done:
		err = errors.New("is the truck's to report")
	}
	kept := slices.DeleteFunc(slices.Clone(j.links), func(link plans.Constraint) bool { return !j.inOrder(link) })
	j.close(r)
	for _, link := range kept {
		if !j.inOrder(link) && !j.hopeless(link, stop) {
			return fmt.Errorf("does not wait as %q says", link.Name)
		}
	}
	return err
}

// hopeless reports whether a truck that went its own way has left a wait that no
// order at a stop could keep: one that is given up, or for a stop that it passed over.
func (j *Judge) hopeless(link plans.Constraint, at plans.StopName) bool {
	route := j.Route(j.truckOf[at])
	passedOver := func(b plans.Bound) bool {
		awaited, _ := j.split(b.From)
		return slices.Index(route, awaited) > slices.Index(route, at)
	}
	unbidden := j.closedBy[event(at, leave)] == dispatch.TypeImplied
	return j.strayed && j.givenUp[link.Name] || unbidden && len(link.Any) == 1 && slices.ContainsFunc(link.Any[0], passedOver)
}

func (j *Judge) mayLeave(truck plans.Agent, stop plans.StopName) error {
	if j.first(stop, arrive, begin, done) != plans.Forever {
		return errors.New("the truck has been there")
	}
	made, all := j.reached(truck), j.Route(truck)
	for _, other := range made {
		if !j.known(other, done) {
			return fmt.Errorf("%s is still open", other)
		}
	}
	if !j.Ready(made, stop) {
		return fmt.Errorf("comes before one of %v", j.after[stop])
	}
	sound := func(next plans.StopName) bool { return j.Ready(made, next) && j.fits(truck, all, made, next) }
	if !sound(stop) && (!j.strayed || slices.ContainsFunc(all[len(made):], sound)) {
		return errors.New("overloads the truck")
	}
	return nil
}

func (j *Judge) mayBegin(truck plans.Agent, stop plans.StopName) error {
	if !j.known(stop, arrive) || j.known(stop, done) || j.truckOf[stop] != truck {
		return errors.New("the truck is not waiting there")
	}
	for _, other := range j.reached(truck) {
		if other != stop && j.known(other, arrive) && !j.known(other, done) {
			return fmt.Errorf("%s is still open", other)
		}
	}
	return nil
}

// inOrder reports whether a link has a disjunct in which nothing has taken place
// before what it must wait for. Deadlines do not count, as the world can miss them.
func (j *Judge) inOrder(link plans.Constraint) bool {
	early := func(b plans.Bound) bool {
		to, happened := j.times[b.To]
		from, known := j.times[b.From]
		return happened && b.Min >= 0 && (!known && b.From != plans.Start || to-from < b.Min)
	}
	return slices.ContainsFunc(link.Any, func(d plans.Disjunct) bool { return !slices.ContainsFunc(d, early) })
}
