package vroom

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// unixFrom tells Unix times from relative ones: no plan looks three years
// ahead, and none is from before March 1973.
const unixFrom = 100_000_000 * plans.Second

// placeInTime sets the plan's Starts and each route's departure, and counts the
// windows from Starts. idle holds the spares and the orders. Their times decide
// between Unix and relative times only if the routes do not.
func (c *conversion) placeInTime(routes, idle []*route) {
	deciding := routes
	unix, sure := c.hasUnixTimes(routes)
	if !sure {
		deciding = idle
		unix, _ = c.hasUnixTimes(idle)
	}
	for _, r := range routes {
		if !unix && r.departure >= unixFrom {
			c.Note("the departure of %s is ignored: it is a Unix time, but the problem's times are relative", r.tour.Truck)
			r.departure = 0
		}
	}
	c.Plan.Starts = c.options.Starts
	var origin plans.Time
	if unix {
		if c.Plan.Starts.IsZero() {
			c.chooseStart(deciding)
		}
		origin = plans.Time(c.Plan.Starts.UnixMilli())
	}
	for _, r := range routes {
		c.holdDeparture(r)
	}
	for _, r := range slices.Concat(routes, idle) {
		r.countFrom(origin)
	}
	if !unix {
		if c.options.Starts.IsZero() && c.options.Zone != nil {
			c.Note("--zone has no effect: the times are relative, and --starts is not given")
		}
		c.noteClockChange(routes)
	}
}

// hasUnixTimes tells from the bounds whether the times are Unix times. A large end is the
// weakest sign, since it may only stand for "no limit". sure is false if there is no sign.
func (c *conversion) hasUnixTimes(routes []*route) (unix, sure bool) {
	var opensLate, closesEarly, dated bool
	weigh := func(windows plans.Intervals) {
		closesEarly = closesEarly || timing.Closes(windows) < unixFrom
		for _, w := range windows {
			opensLate = opensLate || w.Min >= unixFrom
			dated = dated || looksLikeDeadline(w.Max) || c.soonAfterStarts(w.Max)
		}
	}
	for _, r := range routes {
		weigh(plans.Intervals{r.shift})
		dated = dated || r.departure >= unixFrom
		for _, v := range r.visits {
			weigh(v.stop.Windows)
			dated = dated || v.arrival >= unixFrom
		}
	}
	return opensLate || dated && !closesEarly, opensLate || dated || closesEarly
}

// looksLikeDeadline reports whether an end is a Unix time from 2001 to 2038, and
// none of the numbers that people write for "no limit".
func looksLikeDeadline(end plans.Time) bool {
	const billion = 1_000_000_000
	seconds := end / plans.Second
	return billion < seconds && seconds < math.MaxInt32-1 && seconds != 2*billion && seconds != 2*billion-1
}

func (c *conversion) soonAfterStarts(t plans.Time) bool {
	const month = 31 * 24 * plans.Hour
	starts := plans.Time(c.options.Starts.UnixMilli())
	return starts >= unixFrom && starts <= t && t <= starts+month
}

// chooseStart starts a plan in Unix times early enough for every route.
func (c *conversion) chooseStart(routes []*route) {
	first, lastChance := plans.Forever, plans.Forever
	for _, r := range routes {
		if begins, dated := r.unixBeginning(); dated {
			first = min(first, begins)
		} else if latest := r.latestDeparture(endOfTime, r.deadlines()); latest >= unixFrom {
			lastChance = min(lastChance, latest)
		}
	}
	zone := cmp.Or(c.options.Zone, time.UTC)
	if first <= lastChance && !first.Open() {
		c.Plan.Starts = time.UnixMilli(int64(first)).In(zone)
		c.Note("the times are Unix times, so the plan starts at %s", c.Plan.Starts.Format(time.RFC3339))
		return
	}
	if lastChance.Open() {
		lastChance = 0 // every route has a window that closed in the 1970s
	}
	year, month, day := time.UnixMilli(int64(lastChance)).In(zone).Date()
	c.Plan.Starts = time.Date(year, month, day, 0, 0, 0, 0, zone)
	c.Note("the times are Unix times, but a route has only deadlines, so the plan starts at midnight, %s; --starts sets another time", c.Plan.Starts.Format(time.RFC3339))
}

// unixBeginning returns the start of the shift, else the departure, else when to
// leave for the first window that opens at a Unix time, else the first such arrival.
func (r *route) unixBeginning() (begins plans.Time, dated bool) {
	if r.shift.Min >= unixFrom {
		return r.shift.Min, true
	}
	limits := r.deadlines()
	if r.departure >= unixFrom {
		return r.latestDeparture(r.departure, limits), true
	}
	for i, opens := range r.driveFrom(r.shift.Min) {
		if opens >= unixFrom {
			limits[i] = opens
			if leaves := r.latestDeparture(opens, limits); leaves >= unixFrom {
				return leaves, true
			}
			return opens, true
		}
	}
	if i := slices.IndexFunc(r.visits, func(v visit) bool { return v.arrival >= unixFrom }); i >= 0 {
		return r.latestDeparture(r.visits[i].arrival, limits), true
	}
	return 0, false
}

// countFrom counts the shift and the windows from origin, and opens the sides
// that only stand for "no limit".
func (r *route) countFrom(origin plans.Time) {
	moved := func(w plans.Interval) plans.Interval {
		if w.Min < unixFrom && origin >= unixFrom && w.Max > origin {
			w.Min = origin
		}
		if w.Max-max(w.Min, origin) >= unixFrom {
			return plans.Interval{Min: w.Min - origin, Max: plans.Forever}
		}
		return plans.Interval{Min: w.Min - origin, Max: w.Max - origin}
	}
	r.shift = moved(r.shift)
	for i := range r.visits {
		var windows plans.Intervals
		for _, window := range r.visits[i].stop.Windows {
			windows = windows.Add(moved(window))
		}
		r.visits[i].stop.Windows = windows
	}
}

// noteClockChange warns those whose relative times are seconds on the clock since
// midnight: they are read as elapsed time, which differs on two days a year.
func (c *conversion) noteClockChange(routes []*route) {
	_, change := c.Plan.Starts.ZoneBounds()
	if change.IsZero() {
		return
	}
	after := plans.Time(change.Sub(c.Plan.Starts).Milliseconds())
	passes := func(w plans.Interval) bool { return w.Min >= after || !w.Max.Open() && w.Max >= after }
	if slices.ContainsFunc(routes, func(r *route) bool {
		return passes(r.shift) || slices.ContainsFunc(r.visits, func(v visit) bool { return slices.ContainsFunc(v.stop.Windows, passes) })
	}) {
		c.Note("the clocks change at %s, and the times count real seconds from --starts; if they mean the time on the clock, move --starts by the change", change.Format(time.RFC3339))
	}
}
