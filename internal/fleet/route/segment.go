package route

import "github.com/dispatcher/dispatcher/plans"

// segment sums up a piece of a route, so that two pieces join in constant time.
// A truck that is late for a window is taken back to its end, and warp counts by
// how much (Vidal, Crainic, Gendreau and Prins, 2013). One late stop then does
// not hide how good the rest is.
type segment struct {
	// Begun between early and late, it ends span later with the least warp.
	early, late, span plans.Time
	warp, drive       plans.Time
	// net is what it adds to the load of one kind, and peak the most on the way.
	net, peak int64
}

var nothing = segment{early: -plans.Forever, late: plans.Forever}

func (a segment) then(b segment) segment {
	wait, warp := max(b.early-a.span-a.late, 0), max(a.early+a.span-b.late, 0)
	return segment{
		early: max(b.early-a.span, a.early) - wait, late: min(b.late-a.span, a.late) + warp,
		span: a.span + b.span + wait - warp, warp: a.warp + b.warp + warp, drive: a.drive + b.drive,
		net: a.net + b.net, peak: max(a.peak, a.net+b.peak),
	}
}

// within returns the segment of a task that begins in a span, which may be empty.
func within(span plans.Interval, takes plans.Time) segment {
	warp := max(0, span.Min-span.Max)
	return segment{early: span.Min, late: span.Max + warp, span: takes, warp: warp}
}

// progress is a route from its start up to some point.
type progress struct {
	at                int
	free, warp, drive plans.Time
	load, peak        int64
}

func (p *progress) pass(s *segment) {
	p.warp += s.warp + max(p.free-s.late, 0)
	p.free = min(max(p.free, s.early), s.late) + s.span
	p.drive += s.drive
	p.peak, p.load = max(p.peak, p.load+s.peak), p.load+s.net
}

// piece is a run of stops that can follow any other. The way to its first stop
// depends on that, and is left out of rest.
type piece struct {
	first int
	rest  segment
	// last is its last stop that is not a break, or noPlace.
	last int
}

const (
	// home stands for the end of the tour as the first of a piece.
	home = -2
	// noPlace is where a piece of nothing but breaks leaves the truck.
	noPlace = -3
)
