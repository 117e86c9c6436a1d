package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// convoy dispatches a part that has tours: one truck, or several that
// constraints tie together.
//
// Between steps its board shares the part's facts, and has followed them for every
// truck that has no news.
type convoy struct {
	board *itinerary.Board
	// forecast and misses are those of the last decision.
	forecast *itinerary.Forecast
	misses   itinerary.Misses
	// news and drivers go with the board's trucks.
	news    []bool
	drivers []driver
	// told holds the misses that records have told of, sorted by index, and
	// aside is the notice for those that are on no tour.
	told  []toldMiss
	aside notice
	// warned lists the reports still out that a warning has named, and warnings
	// holds those not yet sent.
	warned   []plans.EventName
	warnings []warning
}

// driver is what a truck has been told.
type driver struct {
	// route is the order that the records have told of, or else the planned one.
	route []int
	// made is how many stops the truck had made when it was last told where to go.
	made int
	// look is when its silence next matters.
	look   plans.Time
	notice notice
}

func newConvoy(board *itinerary.Board) *convoy {
	c := &convoy{board: board, news: slices.Repeat([]bool{true}, len(board.Trucks)), drivers: make([]driver, len(board.Trucks))}
	for i := range c.drivers {
		// Readers know only the plan, so a route that the compile found is news to them.
		c.drivers[i].route = slices.Sorted(slices.Values(board.Trucks[i].Order))
	}
	return c
}

func (c *convoy) clone() *convoy {
	twin := *c
	twin.board, twin.news, twin.drivers = c.board.Clone(), slices.Clone(c.news), slices.Clone(c.drivers)
	twin.told, twin.warned = slices.Clone(c.told), slices.Clone(c.warned)
	return &twin
}

// note takes in that an event has a new time, and whether that is only implied.
func (c *convoy) note(n stp.Node, implied bool) {
	c.board.Implied[n] = implied
	if truck := c.board.Spot(n).Truck; truck != itinerary.NoTruck {
		c.news[truck] = true
	}
}

// catchUp brings the board to now without a record.
func (c *convoy) catchUp(now plans.Time) {
	c.board.Now = now
	for truck := range c.news {
		c.followed(truck)
	}
}

// followed returns a truck with its news taken in.
func (c *convoy) followed(truck int) *fleet.Truck {
	if c.news[truck] {
		c.board.Follow(truck)
	}
	return &c.board.Trucks[truck]
}

// ordered takes in that an event has been fired.
func (c *convoy) ordered(n stp.Node) {
	spot := c.board.Spot(n)
	if spot.Truck == itinerary.NoTruck {
		return
	}
	if spot.Step == plans.StepGo && !c.board.Trucks[spot.Truck].Tour.Stops[spot.Stop].Anywhere {
		c.sent(int(spot.Truck))
	} else {
		c.board.Follow(int(spot.Truck))
	}
	if c.board.Focus != nil {
		c.board.Focus.Trucks[spot.Truck] = true
	}
}

// sent takes in that a truck has been told where to go next.
func (c *convoy) sent(truck int) {
	c.board.Follow(truck)
	c.drivers[truck].made = c.board.Trucks[truck].Made()
}

// focus keeps the board's outlooks to the trucks that have news or whose silence matters by now.
func (c *convoy) focus() {
	if c.forecast == nil {
		return
	}
	trucks := slices.Clone(c.news)
	for i := range trucks {
		trucks[i] = trucks[i] || c.drivers[i].look <= c.board.Now
	}
	c.board.Focus = &itinerary.Focus{Trucks: trucks, Prior: c.forecast, Misses: c.misses}
}

func (c *convoy) expect(outlook *itinerary.Outlook) {
	c.forecast, c.misses, c.board.Hint = outlook.Forecast, outlook.Misses, outlook.Time
}

// decideTours is a step of a part with tours. It closes what the reports have
// overtaken, lets the fleet choose the routes, and has the engine fire along them.
func (m *Machine) decideTours(p *part) {
	c := p.convoy
	p.at.Now, p.snapshot, c.board.Now = m.now, nil, m.now
	if p.since != nothingNew {
		p.since, p.lastNews = nothingNew, m.now
	}
	m.closeOvertaken(p)
	before := c.forecast
	c.focus()
	outlook := c.board.Steer(itinerary.Steering{
		Budget: int64(p.options.Budget), Earliest: p.options.Policy == Earliest, Known: c.misses, News: c.news,
	})
	m.announceRoutes(p)
	outlook = p.fireTours(outlook)
	c.expect(outlook)
	m.noteRetimed(c, before, outlook)
	clear(c.news)
	c.board.Focus = nil
	p.wake = min(p.wake, m.announceTroubles(p), p.watchTours(outlook))
}

// closeOvertaken writes a record for each event that a truck has passed without it.
func (m *Machine) closeOvertaken(p *part) {
	c := p.convoy
	for truck, news := range c.news {
		if !news {
			continue
		}
		for _, n := range c.board.Follow(truck) {
			record := m.eventRecord(TypeImplied, p, n, c.board.Fact(n))
			if old := p.at.Facts[n]; old != stp.Pending {
				record.Corrects = new(old)
			} else {
				m.pending--
			}
			p.at.Facts[n], c.board.Implied[n] = record.At, true
			m.emit(record)
		}
	}
}

// fireTours makes facts of the events that are live now, sets the wake to the
// next firing, and returns the outlook after them.
func (p *part) fireTours(outlook *itinerary.Outlook) *itinerary.Outlook {
	c, budget := p.convoy, itinerary.TimingBudget(int64(p.options.Budget))
	p.fired = p.fired[:0]
	for {
		if c.board.Hint = outlook.Time; p.firePauses() {
			outlook = c.board.Outlook(budget)
		}
		// Nothing is kept for a truck on the chance that it reports this instant.
		expected := outlook
		if outlook.Linked() && outlook.AnyOverdue() {
			expected = c.board.Warily().Outlook(budget)
		}
		var fired []stp.Node
		if fired, p.wake = expected.Fire(p.options.Policy == Robust); len(fired) == 0 {
			return outlook
		}
		c.board.Hint = expected.Time
		for _, n := range fired {
			p.at.Facts[n] = p.at.Now
			c.ordered(n)
		}
		p.fired = append(p.fired, fired...)
		outlook = c.board.Outlook(budget)
	}
}

// noteRetimed lists the trucks whose expected times are other than before.
func (m *Machine) noteRetimed(c *convoy, before *itinerary.Forecast, outlook *itinerary.Outlook) {
	for i := range c.board.Trucks {
		t := &c.board.Trucks[i]
		if c.news[i] || before == nil || outlook.Shows(i) && !slices.Equal(before.Tables[i].Visits, outlook.Tables[i].Visits) {
			m.retimed = append(m.retimed, t.Tour.Truck)
		}
	}
}
