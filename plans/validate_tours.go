package plans

import (
	"cmp"
	"fmt"
	"slices"
)

// maxStopNameBytes leaves room for the longest ending of a stop's events.
const maxStopNameBytes = MaxNameBytes - len(".arrive")

func (p *Plan) validateTours() error {
	if err := checkTours(p.Tours); err != nil {
		return err
	}
	if err := p.checkOrders(); err != nil {
		return err
	}
	checked := map[*Travel]bool{nil: true}
	for i := range p.Tours {
		tour := &p.Tours[i]
		for k := 0; !checked[tour.Travel] && k < len(tour.Travel.Places); k++ {
			if err := checkName("a place", string(tour.Travel.Places[k])); err != nil {
				return tour.fault("", "%v", err)
			}
		}
		if !checked[tour.Travel] {
			if err := tour.Travel.checkPoints(); err != nil {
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

// checkTexts checks what the stop hands on to its events.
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

// checkPauses refuses a constraint on a break that is taken anywhere, whose times
// the drive around it decides.
func (p *Plan) checkPauses() error {
	var named map[EventName]bool
	for i := range p.Tours {
		for k := range p.Tours[i].Stops {
			stop := &p.Tours[i].Stops[k]
			if !stop.Anywhere {
				continue
			}
			if named == nil {
				named = p.namedOutsideTours()
			}
			if events := stop.Name.Events(); slices.ContainsFunc(events[:], func(e EventName) bool { return named[e] }) {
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
		stops, breaks := int64(len(tour.Stops)), int64(0)
		for k := range tour.Stops {
			if tour.Stops[k].IsBreak() {
				breaks++
			}
		}
		// A larger tour is refused by ExpandTours, which can say more.
		if !tour.KeepOrder && stops <= MaxOpenStops && breaks <= MaxOpenBreaks {
			// Each run of breaks is another way from one stop to the next.
			pairs += stops * stops * (1 + breaks*(breaks+1)/2)
		}
	}
	// Every way takes four bounds or so.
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
		legs.listConstraints(func(e entry) {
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
