package vroom

import "github.com/dispatcher/dispatcher/plans"

// readUnassigned returns the tasks that no route has and that a truck could be
// given. They come as a route with no vehicle, so that their times are read like any other's.
func (c *conversion) readUnassigned(routes []*route) *route {
	rows := 0
	for _, r := range routes {
		rows = max(rows, len(r.durations))
	}
	inMatrix := func(t *task) bool { return 0 <= t.location.index && t.location.index < rows }
	waiting := &route{shift: always}
	for _, name := range c.order {
		t := c.tasks[name]
		switch partner := c.tasks[t.partner]; {
		case t.route != nil:
		case partner != nil && partner.route != nil:
			c.lack(lacksOtherHalf, string(name))
		case !inMatrix(t) || partner != nil && !inMatrix(partner):
			c.lack(lacksPlace, string(name))
		default:
			waiting.visits = append(waiting.visits, visit{stop: c.stopFor(t, ""), location: t.location})
		}
	}
	return waiting
}

func (c *conversion) addOrders(waiting *route) {
	for _, v := range waiting.visits {
		c.Plan.Orders = append(c.Plan.Orders, plans.Order{Stop: v.stop})
	}
}
