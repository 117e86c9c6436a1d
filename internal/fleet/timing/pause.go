package timing

import (
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

// pause is one that is pending.
type pause struct {
	stop int
	// It begins then, unless the truck is in the middle of a rest.
	begins, lasts plans.Time
}

// Free returns the time from which the next drive counts: Done, plus the pending pauses.
func (p *Progress) Free() plans.Time {
	free := p.Done
	for _, pause := range p.pending {
		free += pause.lasts
	}
	return free
}

// PausesEnd returns when the pending pauses are over, at the earliest.
func (p *Progress) PausesEnd() plans.Time {
	if len(p.pending) == 0 {
		return p.Done
	}
	last := p.pending[len(p.pending)-1]
	return last.begins + last.lasts
}

// PauseEnd returns when a pause that has been reached ended, or would at nominal times.
func PauseEnd(stop *plans.Stop, visit plans.Visit) plans.Time {
	for _, step := range [...]plans.Step{plans.StepBegin, plans.StepArrive, plans.StepGo} {
		if visit[plans.StepDone] == plans.Forever && visit[step] != plans.Forever {
			return visit[step] + stop.Service
		}
	}
	return visit[plans.StepDone]
}

// addPause makes a pause pending, unless it is under way and known to end at some time.
func (t *Timer) addPause(p *Progress, next int, ends plans.Time) {
	if ends != plans.Forever {
		p.Done = max(p.Done, ends)
		return
	}
	stop := &t.Legs.Tour.Stops[next]
	begins := stop.Opens(max(p.PausesEnd(), t.Legs.Tour.Shift.Min))
	if begins > Closes(stop.Windows) {
		p.Missed++
	}
	p.pending = append(slices.Clip(p.pending), pause{next, begins, stop.Service})
}

// nextPause returns when the first pending pause begins.
func (t *Timer) nextPause(p *Progress) plans.Time {
	first := p.pending[0]
	return t.Legs.Tour.Stops[first.stop].Opens(max(first.begins, p.Done))
}

// takePausesDue takes the pauses that begin by some time, or by the end of the one
// before. It returns when the truck can go on.
func (t *Timer) takePausesDue(p *Progress, by plans.Time) plans.Time {
	for len(p.pending) > 0 && t.nextPause(p) <= max(by, p.Done) {
		first, begin := p.pending[0], t.nextPause(p)
		stop := &t.Legs.Tour.Stops[first.stop]
		if closes := Closes(stop.Windows); first.begins <= closes && closes < begin {
			p.Missed++ // a rest has pushed it out of its window
		}
		if stop.Rest {
			p.Driven = 0
		}
		p.pending = p.pending[1:]
		p.Done = begin + first.lasts
		if t.Visits != nil {
			t.record(first.stop, plans.Visit{begin, begin, begin, p.Done})
		}
	}
	return max(by, p.Done)
}

// driveWithPauses returns when some driving is over, with the pauses that interrupt
// it, and how much of that time went to rests that are not among the stops.
func (t *Timer) driveWithPauses(p *Progress, now, left plans.Time) (arrive, rests plans.Time) {
	rest := t.Legs.Tour.Rest
	for now = t.takePausesDue(p, now); len(p.pending) > 0; now = t.takePausesDue(p, now) {
		stretch := min(left, t.nextPause(p)-now)
		if untilRest := max(0, rest.AfterDriving-p.Driven); rest.AfterDriving > 0 && untilRest < stretch {
			// Take all the rests that surely come first at once, as a pause may be far off.
			further := (stretch - untilRest - 1) / (rest.AfterDriving + rest.Lasts)
			driving, resting := untilRest+further*rest.AfterDriving, (1+further)*rest.Lasts
			left -= driving
			rests += resting
			now += driving + resting
			p.Done = now
			p.Driven = 0
			continue
		}
		left -= stretch
		now += stretch
		p.Driven += stretch
		if left == 0 {
			return now, rests
		}
	}
	takes, driven := t.Legs.WithRests(p.Driven, left)
	p.Driven = driven
	return now + takes, rests + takes - left
}
