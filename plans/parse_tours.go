package plans

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

var stopKeys = []string{
	"name", "place", "break", "service", "setup", "window", "windows", "priority", "pickup", "delivery", "picked_up_at", "data",
	"needs", "pinned", "anywhere", "max_load", "cancelled", "rest", "failed", "home_at", "retried_by", "forgone",
}

var orderKeys = slices.Concat(stopKeys, []string{"stranded", "aboard"})

func (r *reader) tours(root document.Node) []Tour {
	shared := r.travel(root.Get("travel"))
	tours := readList(r, root, "tours", func(n document.Node) Tour { return r.tour(n, shared) })
	if shared != nil && len(tours) == 0 {
		r.Fail(root.Get("travel"), "travel is for tours, but the plan has none")
	}
	if r.Err == nil {
		r.Check(root.Get("tours"), checkTourEvents(tours))
	}
	return tours
}

func (r *reader) tour(n document.Node, shared *Travel) Tour {
	r.Keys(n, "a tour", "truck", "stops", "shift", "from", "to", "capacity", "keep_order", "travel",
		"skills", "rest", "max_stops", "max_driving", "removed", "made")
	tour := Tour{
		Truck:      Agent(r.String(r.Need(n, "a tour", "truck"), "truck")),
		From:       Place(r.String(n.Get("from"), "from")),
		To:         Place(r.String(n.Get("to"), "to")),
		Capacity:   r.load(n.Get("capacity"), "capacity"),
		KeepOrder:  r.Bool(n.Get("keep_order"), "keep_order"),
		Travel:     shared,
		Skills:     names[Skill](r, n.Get("skills"), "skills"),
		MaxStops:   int(min(r.Int(n.Get("max_stops"), "max_stops"), MaxEvents)),
		MaxDriving: r.duration(n.Get("max_driving"), "max_driving", 0),
		Removed:    r.Bool(n.Get("removed"), "removed"),
		Made:       int(min(r.Int(n.Get("made"), "made"), MaxEvents)),
	}
	if rest := n.Get("rest"); rest.Given() {
		r.Keys(rest, "a rest", "after_driving", "lasts")
		tour.Rest = Rest{r.duration(r.Need(rest, "a rest", "after_driving"), "after_driving", 0), r.duration(r.Need(rest, "a rest", "lasts"), "lasts", 0)}
		if tour.Rest == (Rest{}) {
			r.Fail(rest, "%s", unfitRest)
		}
	}
	if own := n.Get("travel"); own.Written() {
		tour.Travel = r.travel(own)
	}
	if shift := n.Get("shift"); shift.Given() {
		tour.Shift = r.shift(shift)
	}
	r.checkPlace(n.Get("from"), tour.From, tour.Travel)
	r.checkPlace(n.Get("to"), tour.To, tour.Travel)
	for _, item := range r.List(n.Get("stops"), "stops") {
		r.Keys(item, "a stop", stopKeys...)
		stop := r.stop(item, tour.anchor())
		r.checkPlace(item, stop.Place, tour.Travel)
		tour.Stops = append(tour.Stops, stop)
	}
	return tour
}

func (r *reader) shift(n document.Node) Interval {
	shift := r.pair(n, "a shift", 0)
	if shift == (Interval{}) {
		r.Fail(n, "the shift ends as it begins")
	}
	return shift
}

// names reads one name, or a list of them.
func names[Name ~string](r *reader, n document.Node, what string) (all []Name) {
	if n.Given() && n.Kind() != document.List {
		return []Name{Name(r.String(n, what))}
	}
	r.limit(n, MaxChanges, what)
	for _, name := range r.List(n, what) {
		all = append(all, Name(r.String(name, what)))
	}
	return all
}

func (r *reader) order(n document.Node) Order {
	r.Keys(n, "an order", orderKeys...)
	order := Order{r.stop(n, 0), r.Bool(n.Get("stranded"), "stranded"), Agent(r.String(n.Get("aboard"), "aboard"))}
	// A plan with no travel yet may get some with its first truck. A run has checked what it strands.
	if len(r.rows) == 0 || order.IsBreak() || order.Stranded {
		return order
	}
	for _, rows := range r.rows {
		if _, known := rows[order.Place]; known {
			return order
		}
	}
	common, _ := commonTravel(r.plan.Tours)
	var places []Place
	if common != nil {
		places = common.Places
	}
	r.Fail(n, "order %q: no travel matrix has the place %.200q%s", order.Name, order.Place, nearmiss.Hint(order.Place, slices.Values(places)))
	return order
}

// anchor is when the day of the tour's clock times begins.
func (t *Tour) anchor() Time { return max(0, t.Shift.Min) }

func (r *reader) stop(n document.Node, anchor Time) Stop {
	stop := Stop{
		Name:      StopName(r.String(r.Need(n, "a stop", "name"), "name")),
		Place:     Place(r.String(n.Get("place"), "place")),
		Service:   r.duration(n.Get("service"), "service", 0),
		Setup:     r.duration(n.Get("setup"), "setup", 0),
		Windows:   r.windows(n, anchor),
		Priority:  r.priority(n.Get("priority")),
		Pickup:    r.load(n.Get("pickup"), "pickup"),
		Delivery:  r.load(n.Get("delivery"), "delivery"),
		Data:      n.Get("data").Raw(),
		Cancelled: r.Bool(n.Get("cancelled"), "cancelled"),
		Needs:     names[Skill](r, n.Get("needs"), "needs"),
		Pinned:    r.Bool(n.Get("pinned"), "pinned"),
		Anywhere:  r.Bool(n.Get("anywhere"), "anywhere"),
		MaxLoad:   r.load(n.Get("max_load"), "max_load"),
		Rest:      r.Bool(n.Get("rest"), "rest"),
		Failed:    r.Bool(n.Get("failed"), "failed"),
		HomeAt:    r.duration(n.Get("home_at"), "home_at", 0),
		RetriedBy: StopName(r.String(n.Get("retried_by"), "retried_by")),
		Forgone:   names[StopName](r, n.Get("forgone"), "forgone"),
	}
	stop.setPickups(names[StopName](r, n.Get("picked_up_at"), "picked_up_at"))
	switch isBreak := r.Bool(n.Get("break"), "break") || stop.Anywhere; {
	case isBreak && stop.Place != "":
		r.Fail(n, "a break is taken wherever the truck is, so it has no place")
	case !isBreak && stop.Place == "":
		stop.Place = Place(stop.Name)
	}
	r.Check(n, stop.checkTexts())
	return stop
}

// windows reads the keys window and windows, and sorts and merges what they hold.
func (r *reader) windows(n document.Node, anchor Time) Intervals {
	var windows Intervals
	add := func(pair document.Node) {
		if window := r.pair(pair, "a window", anchor); r.Err == nil {
			windows = windows.Add(window)
		}
	}
	if one := n.Get("window"); one.Given() {
		add(one)
	}
	r.limit(n.Get("windows"), MaxDisjuncts-1, "windows")
	for _, pair := range r.List(n.Get("windows"), "windows") {
		add(pair)
	}
	return windows
}

func (r *reader) pair(n document.Node, what string, anchor Time) Interval {
	if n.Len() != 2 {
		r.Fail(n, "%s is a pair such as [60, 90] or [08:00, 09:30], with null for an open end", what)
	}
	span := r.span(n.Item(0), n.Item(1), anchor)
	if span.Min > span.Max {
		r.Fail(n, "%s ends (%v) before it begins (%v)", what, span.Max, span.Min)
	}
	return span
}

// load reads one amount, or a list with one for each kind of goods.
func (r *reader) load(n document.Node, what string) Load {
	if n.Given() && n.Kind() != document.List {
		return Load{r.Int(n, what)}
	}
	r.limit(n, MaxLoadKinds, "kinds of load")
	var load Load
	for _, amount := range r.List(n, what) {
		load = append(load, r.Int(amount, what))
	}
	return load
}
