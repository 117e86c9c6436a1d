package route

import "github.com/dispatcher/dispatcher/plans"

// leg returns the segment of driving to a stop and serving it in the window that it is meant for.
func (m *mender) leg(from, to int) segment {
	if to == home {
		drive := m.legs.Return(from)
		if drive.Open() {
			return segment{early: -plans.Forever, late: plans.Forever, warp: unknownWay}
		}
		return segment{early: -plans.Forever, late: m.end - drive, span: drive, drive: drive}
	}
	stop, drive, service := &m.stops[to], m.legs.Drive(from, to), m.legs.Service(from, to)
	window := plans.Interval{Max: plans.Forever}
	if last := len(stop.Windows) - 1; last >= 0 {
		if window = stop.Windows[m.windows[to]]; m.windows[to] == last {
			window.Max = stop.closes
		}
	}
	var unknown plans.Time
	if drive.Open() {
		drive, unknown = 0, unknownWay
	}
	s := segment{early: max(window.Min, 0) - drive, late: window.Max - drive, span: drive + service}
	if stop.limits != nil {
		begins := stop.limits.ofOrder(plans.StepBegin, service)
		window = plans.Interval{Min: max(window.Min, begins.Min), Max: min(window.Max, begins.Max)}
		s = within(stop.limits.ofOrder(plans.StepGo, drive), drive).then(within(window, service))
	}
	if s.drive, s.warp = drive, s.warp+unknown; m.hull != nil {
		s.net = stop.Adds(m.kind)
		s.peak = s.net
	}
	return s
}

func (m *mender) serve(p *progress, stop int) {
	s := m.leg(p.at, stop)
	if p.pass(&s); stop != home {
		p.at = m.legs.Past(p.at, stop)
	}
}

func (m *mender) follow(p *progress, next *piece) {
	m.serve(p, next.first)
	if p.pass(&next.rest); next.last != noPlace {
		p.at = next.last
	}
}

// serveAimed is serve in whichever window suits the piece that comes next: the
// one that is open or opens next, or the one that has just closed.
func (m *mender) serveAimed(p *progress, stop int, next *piece) (best aim) {
	windows := m.stops[stop].Windows
	if len(windows) < 2 {
		m.serve(p, stop)
		return aim{}
	}
	meant, from, least := m.windows[stop], *p, plans.Forever
	coming := m.comingWindow(p, stop)
	for window := coming; window >= max(0, coming-1); window-- {
		m.meter.Left -= stepsPerMove / 2
		m.windows[stop] = window
		now := from
		m.serve(&now, stop)
		served := now
		if m.follow(&now, next); now.warp < least {
			best, least, *p = aim{true, stop, window}, now.warp, served
		}
		if served.warp == from.warp && now.warp == served.warp+next.rest.warp {
			break
		}
	}
	m.windows[stop] = meant
	return best
}

// comingWindow returns the first window of a stop that a truck can make, or the last.
func (m *mender) comingWindow(p *progress, stop int) (window int) {
	windows, arrival := m.stops[stop].Windows, p.free+min(m.legs.Drive(p.at, stop), unknownWay)
	for window < len(windows)-1 && windows[window].Max < arrival {
		window++
	}
	return window
}

// nearestWindow is comingWindow, unless the one before is missed by less than the wait would be.
func (m *mender) nearestWindow(p *progress, stop int) int {
	window, windows := m.comingWindow(p, stop), m.stops[stop].Windows
	if arrival := p.free + min(m.legs.Drive(p.at, stop), unknownWay); window > 0 && arrival-windows[window-1].Max < windows[window].Min-arrival {
		return window - 1
	}
	return window
}

// piece sums up some stops.
func (m *mender) piece(stops []int) piece {
	run := piece{first: home}
	for _, stop := range stops {
		run = m.extend(run, stop)
	}
	return run
}

// extend returns a piece with one more stop at its end. One that begins at home is empty.
func (m *mender) extend(run piece, stop int) piece {
	m.meter.Left -= stepsPerMove / 4
	switch {
	case run.first == home:
		run = piece{first: stop, rest: nothing, last: noPlace}
	case run.last == noPlace:
		run.rest = run.rest.then(m.leg(m.before[m.ranks[stop]].at, stop))
	default:
		run.rest = run.rest.then(m.leg(run.last, stop))
	}
	if !m.stops[stop].IsBreak() {
		run.last = stop
	}
	return run
}

// prepend returns a piece with one more stop at its head, after which the truck is at a place.
func (m *mender) prepend(stop, at int, run *piece) piece {
	m.meter.Left -= stepsPerMove / 4
	longer := piece{first: stop, rest: m.leg(at, run.first).then(run.rest), last: run.last}
	if run.last == noPlace && !m.stops[stop].IsBreak() {
		longer.last = stop
	}
	return longer
}
