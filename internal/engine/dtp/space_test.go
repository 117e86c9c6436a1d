package dtp_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/brute"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

const nodes, horizon = 5, 5

func unlimited() *search.Meter { return &search.Meter{Left: search.Unlimited} }

func plain(edges ...stp.Edge) dtp.Constraint {
	var d dtp.Disjunct
	for _, e := range edges {
		d = append(d, dtp.Limit{Edge: e})
	}
	return dtp.Constraint{Disjuncts: []dtp.Disjunct{d}}
}

// trial is a space beside all its remaining schedules.
type trial struct {
	*rapid.T
	*dtp.Space
	at        dtp.Moment
	schedules []stp.Schedule
}

// eachMoment moves one space back and forth, so that whatever it wrongly keeps
// from one moment spoils an answer at the next. It checks those with a schedule.
func eachMoment(t *testing.T, check func(trial)) {
	plangen.Check(t, func(t *rapid.T) {
		p := brute.Problem(t, nodes, 6, func() dtp.Disjunct {
			d := dtp.Disjunct{{Edge: brute.Edge(t, nodes)}}
			if plangen.OneIn(t, "two limits", 2) {
				d = append(d, dtp.Limit{Edge: brute.Edge(t, nodes)})
			}
			return d
		})
		for n := stp.Node(1); n < nodes; n++ {
			p.Events[n].Observed = plangen.OneIn(t, "observed", 4)
			p.Constraints = append(p.Constraints, plain(stp.Edge{From: n, Gap: -horizon}))
		}
		space := dtp.NewRevisableSpace(p, p.InitialMoment(), unlimited())
		for range 3 {
			at := dtp.Moment{Facts: stp.NoFacts(nodes), Now: brute.Time(t, "now", 0, 3)}
			if n := plangen.Uniform(t, "fact", nodes-1); n > 0 {
				at.Facts[n] = brute.Time(t, "at", 0, int(at.Now))
			}
			space.MoveTo(at)
			tr := trial{t, space, at, brute.Remaining(p, at, horizon)}
			if tr.equal("feasible", space.Solve() == search.Feasible, len(tr.schedules) > 0); len(tr.schedules) > 0 {
				tr.equal("the witness remains", tr.some(func(s stp.Schedule) bool { return slices.Equal(s, space.Witness()) }), true)
				check(tr)
			}
		}
	})
}

func (t trial) equal(what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: %v, want %v, at %v in %v", what, got, want, t.at, t.Problem.Constraints)
	}
}

func (t trial) some(is func(stp.Schedule) bool) bool { return slices.ContainsFunc(t.schedules, is) }

func (t trial) values(of func(stp.Schedule) plans.Time) (set plans.Intervals) {
	for _, s := range t.schedules {
		set = set.Add(plans.Interval{Min: of(s), Max: of(s)})
	}
	return set
}

// next returns when the first pending event of a schedule takes place.
func (t trial) next(s stp.Schedule) plans.Time {
	first := plans.Forever
	for _, n := range t.Pending() {
		first = min(first, s[n])
	}
	return first
}

func (t trial) such(is func(stp.Node, stp.Schedule) bool) (events []stp.Node) {
	for _, n := range t.Pending() {
		if t.some(func(s stp.Schedule) bool { return is(n, s) }) {
			events = append(events, n)
		}
	}
	return events
}

// firing reports whether n is the dispatcher's, comes first, and before every report.
func (t trial) firing(n stp.Node, s stp.Schedule) bool {
	return !t.Problem.Events[n].Observed && s[n] == t.next(s) && !slices.ContainsFunc(t.Awaited(), func(o stp.Node) bool { return s[o] <= s[n] })
}

func TestWindowsAndGapsHaveJustTheTimesOfTheSchedules(t *testing.T) {
	eachMoment(t, func(t trial) {
		windows, exact := t.Windows()
		t.equal("exact", exact, true)
		for _, n := range t.Pending() {
			t.equal("window", windows[n], t.values(func(s stp.Schedule) plans.Time { return s[n] }))
		}
		enabled, _ := t.Enabled(plans.Forever, windows)
		t.equal("enabled", enabled, t.such(func(n stp.Node, s stp.Schedule) bool { return s[n] == t.next(s) }))
		e := brute.Edge(t.T, nodes)
		gap, _ := t.Gap(e.From, e.To)
		t.equal("gap", gap, t.values(func(s stp.Schedule) plans.Time { return s[e.To] - s[e.From] }))
		t.equal("allows", t.Allows(e) == search.Feasible, t.some(func(s stp.Schedule) bool { return s.Shortfall(e) <= 0 }))
	})
}

func TestTheDeadlineIsTheLatestNextEvent(t *testing.T) {
	eachMoment(t, func(t trial) {
		deadline, _ := t.Deadline(t.Pending())
		nexts := t.values(t.next)
		t.equal("deadline", deadline, nexts[len(nexts)-1].Max)
		due, _ := t.Due(t.Pending(), deadline)
		t.equal("due", due, t.such(func(n stp.Node, s stp.Schedule) bool { return s[n] == deadline && t.next(s) == deadline }))
	})
}

func TestFiringsAreTheEarliestThatAScheduleBacks(t *testing.T) {
	eachMoment(t, func(t trial) {
		first := t.values(func(s stp.Schedule) plans.Time {
			if slices.ContainsFunc(t.Pending(), func(n stp.Node) bool { return t.firing(n, s) }) {
				return t.next(s)
			}
			return plans.Forever
		})[0].Min
		t.equal("next firing", t.NextFiring(t.Pending(), nil), first)
		var want []stp.Node
		for _, n := range t.Pending() {
			if live := func(s stp.Schedule) bool { return s[n] == t.at.Now && t.firing(n, s) }; t.some(live) {
				want, t.schedules = append(want, n), slices.DeleteFunc(t.schedules, func(s stp.Schedule) bool { return s[n] != t.at.Now })
			}
		}
		t.equal("fired", t.Fire(nil, t.Pending(), nil), want)
	})
}

func TestListCountsTheLabelingsThatHaveASchedule(t *testing.T) {
	eachMoment(t, func(t trial) {
		var count func(constraints []dtp.Constraint, schedules []stp.Schedule) int
		count = func(constraints []dtp.Constraint, schedules []stp.Schedule) (total int) {
			if len(schedules) == 0 || len(constraints) == 0 {
				return min(len(schedules), 1)
			}
			for _, d := range constraints[0].Disjuncts {
				total += count(constraints[1:], slices.DeleteFunc(slices.Clone(schedules), func(s stp.Schedule) bool { return !d.Met(s) }))
			}
			return total
		}
		t.equal("labelings", fmt.Sprint(t.Labelings().Count()), fmt.Sprint(count(t.Problem.Constraints, t.schedules)))
	})
}

func TestAnOverdueReportLosesOnlyTheUpperEndOfItsRange(t *testing.T) {
	expected := plain(stp.Edge{To: 1, Gap: 3}, stp.Edge{From: 1, Gap: -5})
	expected.Expectation = true
	p := &dtp.Problem{Events: []dtp.Event{{}, {Observed: true}}, Constraints: []dtp.Constraint{expected}}
	space := dtp.NewRevisableSpace(p, p.InitialMoment(), unlimited())
	for _, step := range []struct {
		now  plans.Time
		want plans.Interval
	}{{5, plans.Interval{Min: 5, Max: 5}}, {6, plans.Interval{Min: 6, Max: plans.Forever}}, {0, plans.Interval{Min: 3, Max: 5}}} {
		space.MoveTo(dtp.Moment{Facts: stp.NoFacts(2), Now: step.now})
		if got := space.Bounds(1); got != step.want {
			t.Errorf("at %d: bounds %v", step.now, got)
		}
	}
}

func TestAnEventNeedNotPrecedeTheReportsThatItSetsOff(t *testing.T) {
	for trigger, live := range map[stp.Node]bool{2: true, stp.Origin: false} {
		p := &dtp.Problem{
			Events:      []dtp.Event{{}, {}, {Observed: true, Trigger: 1}, {Observed: true, Trigger: trigger}},
			Constraints: []dtp.Constraint{plain(stp.Edge{From: 2}, stp.Edge{From: 3})},
		}
		if got := dtp.NewSpace(p, p.InitialMoment(), unlimited()).Live(1); got != live {
			t.Errorf("the last report follows node %d: live is %v", trigger, got)
		}
	}
}

func TestANarrowedSpaceLeavesItsSourceAlone(t *testing.T) {
	eachMoment(t, func(t trial) {
		e := brute.Edge(t.T, nodes)
		p := &dtp.Problem{Events: t.Problem.Events, Constraints: append(slices.Clone(t.Problem.Constraints), plain(e))}
		narrowed := t.Narrowed(p, []stp.Edge{e}, unlimited())
		t.equal("feasible", narrowed.Solve() == search.Feasible, t.some(p.Meets))
		t.equal("the source allows the opposite", t.Allows(e.Not()) == search.Feasible, t.some(func(s stp.Schedule) bool { return !p.Meets(s) }))
	})
}
