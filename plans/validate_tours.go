package plans

import (
	"cmp"
	"fmt"
)

// maxStopNameBytes leaves room for the longest ending of a stop's events.
const maxStopNameBytes = MaxNameBytes - len(".arrive")

func (p *Plan) validateTours() error {
	if err := checkTours(p.Tours); err != nil {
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
		checked[tour.Travel] = true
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
	)
}

// checkTourSizes refuses tours that would pass a limit, before they are expanded.
func checkTourSizes(tours []Tour) error {
	var events, pairs int64
	for i := range tours {
		tour := &tours[i]
		stops, breaks := int64(len(tour.Stops)), int64(0)
		events += 4 * stops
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
	if events > MaxEvents {
		return fmt.Errorf("the tours have %d events, more than the limit of %d", events, MaxEvents)
	}
	// Every way takes four bounds or so.
	if 4*pairs > MaxBounds {
		return fmt.Errorf("%w; split the day into several plans, or keep the order of the longest tours", errTooManyBounds)
	}
	return nil
}
