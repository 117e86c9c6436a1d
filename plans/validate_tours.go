package plans

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// maxStopNameBytes leaves room for the longest ending of a stop's events.
const maxStopNameBytes = MaxNameBytes - len(".arrive")

func (p *Plan) validateTours() error {
	if err := cmp.Or(checkTours(p.Tours), p.checkOrders()); err != nil {
		return err
	}
	checked := map[*Travel]bool{nil: true}
	for i := range p.Tours {
		tour := &p.Tours[i]
		if !checked[tour.Travel] {
			if err := tour.Travel.checkPlaces(); err != nil {
				return tour.fault("", "%v", err)
			}
		}
		checked[tour.Travel] = true
		if err := checkSkills(tour.Skills); err != nil {
			return tour.fault("", "%v", err)
		}
		if err := tour.Truck.Validate(); err != nil {
			return &fault{"tours", i, "truck", err}
		}
		for _, stop := range tour.Stops {
			if err := stop.checkTexts(); err != nil {
				return tour.fault(stop.Name, "%v", err)
			}
		}
	}
	return nil
}

func (p *Plan) checkExpanded(index map[EventName]int) error {
	for _, tour := range p.Tours {
		for _, stop := range tour.Stops {
			if _, expanded := index[stop.Name.Go()]; !expanded {
				return tour.fault(stop.Name, "it has no events; call ExpandTours first")
			}
		}
	}
	return nil
}

func (s *Stop) checkTexts() error {
	return cmp.Or(
		checkName("a stop", string(s.Name)),
		checkText("the name", string(s.Name), maxStopNameBytes),
		checkText("the place", string(s.Place), MaxNameBytes),
		checkPriority(int64(s.Priority)),
		checkData(s.Data),
		checkSkills(s.Needs),
	)
}

func checkSkills(skills []Skill) error {
	for _, skill := range skills {
		if err := checkName("a skill", string(skill)); err != nil {
			return err
		}
	}
	return nil
}

// checkPauses refuses a constraint on a break that is taken anywhere, since the drive
// that it interrupts decides its times.
func (p *Plan) checkPauses() error {
	named := sync.OnceValue(p.namedOutsideTours)
	for i := range p.Tours {
		for k := range p.Tours[i].Stops {
			stop := &p.Tours[i].Stops[k]
			if !stop.Anywhere {
				continue
			}
			if events := stop.Name.Events(); slices.ContainsFunc(events[:], func(e EventName) bool { return named()[e] }) {
				return p.Tours[i].fault(stop.Name, "it is taken anywhere, so no constraint can name its events; give it a window")
			}
		}
	}
	return nil
}

// checkTourEvents refuses tours that would have too many events, before those are made.
func checkTourEvents(tours []Tour) error {
	events := 0
	for i := range tours {
		events += 4 * len(tours[i].Stops)
	}
	if events > MaxEvents {
		return fmt.Errorf("the tours have %d events, more than the limit of %d", events, MaxEvents)
	}
	return nil
}

// expandWithinLimits is ExpandTours for tours whose constraints are not too many to write out.
func (p *Plan) expandWithinLimits() error {
	if err := checkExpansion(p.Tours); err != nil {
		return &fault{key: "tours", cause: err}
	}
	return p.ExpandTours()
}

func checkExpansion(tours []Tour) error {
	var pairs int64
	for i := range tours {
		tour := &tours[i]
		stops, breaks := int64(len(tour.Stops)), int64(tour.count((*Stop).IsBreak))
		// A larger tour is refused by ExpandTours, which can say more.
		if !tour.KeepOrder && stops <= MaxOpenStops && breaks <= MaxOpenBreaks {
			// Each run of breaks is another way from one stop to the next.
			pairs += stops * stops * (1 + breaks*(breaks+1)/2)
		}
	}
	// Each takes four bounds or so.
	if 4*pairs > MaxBounds {
		return fmt.Errorf("%w once its tours are written out; split the day into several plans, or keep the order of the longest tours", errTooManyBounds)
	}
	return nil
}

// checkTourNames refuses a constraint of a compact plan that has the name of one of a tour's.
func (p *Plan) checkTourNames(named map[string]int) (err error) {
	if len(named) == 0 || p.expanded() {
		return nil
	}
	for _, legs := range p.Legs() {
		legs.listConstraints(func(e indexedKey) {
			if e.rule == RuleApart || err != nil {
				return
			}
			name := legs.Tour.key(e).Title(legs.Tour.Truck)
			if i, taken := named[name]; taken {
				err = &fault{"constraints", i, "name", fmt.Errorf("duplicate constraint name %q", name)}
			}
		})
	}
	return err
}

func (t *Travel) check(rows placeRows) error {
	if t == nil {
		return nil
	}
	if len(t.Times) != len(t.Places) && !t.isSparse() {
		return fmt.Errorf("the travel matrix has %d rows for %d places", len(t.Times), len(t.Places))
	}
	for i, place := range t.Places {
		switch {
		case place == "":
			return fmt.Errorf("place %d of the travel matrix has no name", i+1)
		case rows[place] != i:
			return fmt.Errorf("the travel matrix has the place %q twice", place)
		case !t.isSparse() && len(t.Times[i]) != len(t.Places):
			return fmt.Errorf("the row of %q in the travel matrix has %d times for %d places", place, len(t.Times[i]), len(t.Places))
		}
		for j, drive := range t.givenFrom(i, rows) {
			if !isDrive(drive) {
				return fmt.Errorf("the drive from %q to %q cannot take %s", place, t.Places[j], drive)
			}
		}
	}
	return nil
}

func isDrive(t Time) bool { return t == Forever || isDuration(t) }

func checkSpeed(kmh float64) error {
	if sensible := kmh >= 0.1 && kmh <= 10_000; !sensible {
		return errors.New("speed_kmh must be from 0.1 to 10000")
	}
	return nil
}

// checkPlaces checks the names and the coordinates of the places, and the speed.
func (t *Travel) checkPlaces() error {
	for _, place := range t.Places {
		if err := checkName("a place", string(place)); err != nil {
			return err
		}
	}
	if err := checkSpeed(t.SpeedKmh); err != nil && t.SpeedKmh != 0 {
		return err
	}
	for _, place := range t.Places {
		if err := t.Points[place].check(); err != nil {
			return fmt.Errorf("%q: %w", place, err)
		}
	}
	return nil
}
