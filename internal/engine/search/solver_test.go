package search

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

func require(s *Solver, edges ...stp.Edge) {
	var clause []Lit
	for _, e := range edges {
		l := s.NewBool()
		s.Attach(l, e)
		s.Attach(l.Not(), e.Not())
		clause = append(clause, l)
	}
	s.AddClause(clause...)
}

// oneMachine has jobs of length 10 that must not overlap and must begin by a limit.
func oneMachine(jobs int, limit plans.Time, meter *Meter) *Solver {
	s := New(jobs+1, meter)
	for a := stp.Node(1); int(a) <= jobs; a++ {
		s.Assert(AtMost(a, limit))
		for b := stp.Node(1); b < a; b++ {
			require(s, stp.Edge{From: a, To: b, Gap: 10}, stp.Edge{From: b, To: a, Gap: 10})
		}
	}
	return s
}

// One solver answers many questions in a row, so that a no-good that outlives
// what it was learned from gives a wrong answer.
func TestVerdictsMatchTryingEverySchedule(t *testing.T) {
	const nodes, horizon = 5, 4
	node := rapid.Custom(func(t *rapid.T) stp.Node { return stp.Node(rapid.IntRange(0, nodes-1).Draw(t, "node")) })
	edge := rapid.Custom(func(t *rapid.T) stp.Edge {
		return stp.Edge{From: node.Draw(t, "from"), To: node.Draw(t, "to"), Gap: plans.Time(rapid.IntRange(-2, 3).Draw(t, "gap"))}
	})
	goal := rapid.Custom(func(t *rapid.T) Goal {
		n, at := node.Draw(t, "node"), plans.Time(rapid.IntRange(0, horizon).Draw(t, "at"))
		return Goal{AtLeast(n, at), AtMost(n, at+1)}
	})
	plangen.Check(t, func(t *rapid.T) {
		clauses := rapid.SliceOfN(rapid.SliceOfN(edge, 2, 3), 4, 14).Draw(t, "clauses")
		s := New(nodes, &Meter{Left: Unlimited})
		for n := range stp.Node(nodes) {
			s.Assert(AtMost(n, horizon))
		}
		for _, clause := range clauses {
			require(s, clause...)
		}
		for range 4 {
			asserted, n, least := edge.Draw(t, "asserted"), node.Draw(t, "assumed"), plans.Time(rapid.IntRange(0, horizon).Draw(t, "least"))
			meets := func(times stp.Schedule) bool {
				holds := func(e stp.Edge) bool { return times.Shortfall(e) <= 0 }
				return times[n] >= least && holds(asserted) &&
					!slices.ContainsFunc(clauses, func(c []stp.Edge) bool { return !slices.ContainsFunc(c, holds) })
			}
			want, times := Infeasible, make(stp.Schedule, nodes)
			for code := range plans.Time(625) {
				for i := 1; i < nodes; i, code = i+1, code/(horizon+1) {
					times[i] = code % (horizon + 1)
				}
				if meets(times) {
					want = Feasible
				}
			}
			level := s.Push()
			s.AssertEdge(asserted)
			s.SetGoals(rapid.SliceOfN(goal, 0, 3).Draw(t, "goals"))
			if got := s.Solve(AtLeast(n, least)); got != want {
				t.Fatalf("verdict %d, want %d", got, want)
			}
			if s.ReadSchedule(times); want == Feasible && !meets(times) {
				t.Fatalf("%v is no solution", times)
			}
			s.PopTo(level)
		}
	})
}

func TestASolutionMeetsTheGoalsThatItCan(t *testing.T) {
	s := oneMachine(3, 100, &Meter{Left: Unlimited})
	s.SetGoals([]Goal{{AtLeast(1, 200), True}, {AtLeast(2, 50), AtMost(2, 50)}})
	if verdict := s.Solve(); verdict != Feasible || s.Earliest(2) != 50 {
		t.Errorf("verdict %d, schedule %v", verdict, s.Schedule())
	}
}

func TestAProofSurvivesRestartsAndForgetting(t *testing.T) {
	s := oneMachine(9, 79, &Meter{Left: Unlimited})
	if verdict := s.Solve(); verdict != Infeasible {
		t.Errorf("nine jobs in the room of eight: verdict %d", verdict)
	}
	if s.Conflicts() <= int64(s.learned) || s.Conflicts() < 2*learnedLimit {
		t.Errorf("only %d conflicts, so no clause was forgotten", s.Conflicts())
	}
	if verdict := oneMachine(9, 80, &Meter{Left: Unlimited}).Solve(); verdict != Feasible {
		t.Errorf("nine jobs that just fit: verdict %d", verdict)
	}
}

func TestTheMeterStopsASearch(t *testing.T) {
	stopped := make(chan struct{})
	close(stopped)
	for name, meter := range map[string]*Meter{"steps": {Left: 10_000}, "stop": {Left: Unlimited, Stop: stopped}} {
		if verdict := oneMachine(14, 129, meter).Solve(); verdict != Undecided {
			t.Errorf("%s: verdict %d", name, verdict)
		}
	}
}

func TestTheCoreLeavesOutIdleAssumptions(t *testing.T) {
	s := New(4, &Meter{Left: Unlimited})
	s.AssertEdge(stp.Edge{From: 1, To: 2, Gap: 5})
	early, idle, late := AtLeast(1, 6), AtLeast(3, 7), AtMost(2, 10)
	if verdict := s.Solve(early, idle, late); verdict != Infeasible {
		t.Fatalf("verdict %d", verdict)
	}
	if core := s.Core(); len(core) != 2 || !slices.Contains(core, early) || !slices.Contains(core, late) {
		t.Errorf("core %v", core)
	}
}

func TestAnUnboundedEventStaysUnbounded(t *testing.T) {
	s := New(3, &Meter{Left: Unlimited})
	s.AssertEdge(stp.Edge{From: 1, To: 2, Gap: 6})
	require(s, stp.Edge{To: 2, Gap: 7}, stp.Edge{To: 2, Gap: 8})
	if s.Solve(AtLeast(2, 8)); s.Latest(1) != plans.Forever {
		t.Errorf("latest time %d", s.Latest(1))
	}
}
