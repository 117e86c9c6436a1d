package search

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

type fixedSets []NoOverlap

func (s fixedSets) NoOverlaps() []NoOverlap { return s }

// eachExplanation calls check with the causes of each inference of one kind, and the
// opposite of what was inferred. No schedule may meet them all.
func eachExplanation(s *Solver, kind cause, check func([]Lit)) {
	for index, c := range s.changes {
		if c.reason.cause == kind {
			l := Lit{c.side, s.boundBefore(c.side, index+1)}
			causes := s.explain(nil, l, c.reason, index)
			if slices.ContainsFunc(causes, func(cause Lit) bool { return !s.Holds(cause) || int(s.changeOf(cause)) >= index }) {
				causes = nil // A cause that came later explains nothing.
			}
			check(append(causes, l.Not()))
		}
	}
}

// fitsInSomeOrder tries every order of the activities that count under some literals.
func fitsInSomeOrder(set NoOverlap, lits []Lit) bool {
	from, until := map[stp.Node]plans.Time{}, map[stp.Node]plans.Time{}
	for _, a := range set {
		until[a.Start] = plans.Forever
		for _, l := range lits {
			switch l.side {
			case earliest(a.Start):
				from[a.Start] = max(from[a.Start], l.least)
			case latest(a.Start):
				until[a.Start] = min(until[a.Start], -l.least)
			}
		}
	}
	var fits func(rest NoOverlap, free plans.Time) bool
	fits = func(rest NoOverlap, free plans.Time) bool {
		for i, a := range rest {
			if start := max(free, from[a.Start]); start <= until[a.Start] && fits(slices.Delete(slices.Clone(rest), i, i+1), start+a.Lasts) {
				return true
			}
		}
		return len(rest) == 0
	}
	return fits(slices.DeleteFunc(slices.Clone(set), func(a Activity) bool { return a.If != True && !slices.Contains(lits, a.If) }), 0)
}

func TestEdgeFindingExplainsItselfAndMissesNoOverload(t *testing.T) {
	deduced, refuted := 0, 0
	plangen.CheckAll(t, 3000, func(t *rapid.T) {
		count := 3 + plangen.Uniform(t, "activities", 4)
		s, draw := New(count+1, &Meter{Left: Unlimited}), func(what string, most int) plans.Time { return plans.Time(plangen.Uniform(t, what, most)) }
		var set NoOverlap
		var given []Lit
		for n := stp.Node(1); int(n) <= count; n++ {
			a, from := Activity{n, 1 + draw("lasts", 7), True}, draw("from", 2*count)
			if plangen.OneIn(t, "optional", 4) {
				if a.If = s.NewBool(); !plangen.OneIn(t, "left out", 3) {
					given = append(given, a.If)
				}
			}
			if set, given = append(set, a), append(given, AtLeast(n, from)); !plangen.OneIn(t, "open", 6) {
				given = append(given, AtMost(n, from+draw("slack", 5*count)))
			}
		}
		s.SetNoOverlapFinder(fixedSets{set}, 0)
		s.startCostlyInference(1)
		s.Push()
		s.Push()
		for _, l := range given {
			s.Assert(l)
		}
		consistent := s.propagate()
		eachExplanation(s, byPropagator, func(lits []Lit) {
			if deduced++; fitsInSomeOrder(set, lits) {
				t.Fatalf("%v allows %v", set, lits)
			}
		})
		if !consistent {
			if refuted++; fitsInSomeOrder(set, s.conflict) || slices.ContainsFunc(s.conflict, s.Fails) {
				t.Fatalf("%v is no conflict of %v", s.conflict, set)
			}
			return
		}
		for _, first := range set {
			for _, last := range set {
				from, until := s.Earliest(first.Start), s.Latest(last.Start)+last.Lasts
				var work plans.Time
				for _, a := range set {
					if s.Holds(a.If) && s.Earliest(a.Start) >= from && s.Latest(a.Start)+a.Lasts <= until {
						work += a.Lasts
					}
				}
				if work > max(0, until-from) {
					t.Fatalf("%v has %d of work from %d until %d", set, work, from, until)
				}
			}
		}
	})
	if deduced < 500 || refuted < 100 {
		t.Errorf("only %d deductions and %d refutations were checked", deduced, refuted)
	}
}

// hasSchedule is Bellman and Ford's test.
func hasSchedule(nodes int, edges []stp.Edge) bool {
	times := make(stp.Schedule, nodes)
	for range nodes {
		for _, e := range edges {
			times[e.To] = max(times[e.To], times[e.From]+e.Gap)
		}
	}
	return !slices.ContainsFunc(edges, func(e stp.Edge) bool { return times.Shortfall(e) > 0 })
}

func edgesOf(s *Solver, lits []Lit) (edges []stp.Edge) {
	for _, l := range lits {
		if l.side >= s.firstBool {
			edges = append(edges, s.guarded[s.firstGuarded[l.side-s.firstBool]].Edge)
		}
	}
	return edges
}

func tangle(seed uint64, nodes, clauses int) (*Solver, [][]stp.Edge) {
	random, s := rand.New(rand.NewPCG(seed, 0)), New(nodes, &Meter{Left: Unlimited})
	var all [][]stp.Edge
	for range clauses {
		var clause []stp.Edge
		for range 2 {
			pair := random.Perm(nodes - 1)
			clause = append(clause, stp.Edge{From: stp.Node(1 + pair[0]), To: stp.Node(1 + pair[1]), Gap: plans.Time(random.IntN(201) - 100)})
		}
		require(s, clause...)
		all = append(all, clause)
	}
	s.Propagate()
	return s, all
}

func TestDistancesExplainThemselvesAndMissNothing(t *testing.T) {
	explained := 0
	plangen.Check(t, func(t *rapid.T) {
		nodes := 4 + plangen.Uniform(t, "nodes", 12)
		s, _ := tangle(rapid.Uint64().Draw(t, "seed"), nodes, 4*nodes)
		s.buildMatrix()
		check := func(lits []Lit) {
			if explained++; hasSchedule(nodes, edgesOf(s, lits)) {
				t.Fatalf("%v have a schedule", edgesOf(s, lits))
			}
		}
		for range 30 {
			l := s.trueSide(boolID(plangen.Uniform(t, "switch", len(s.order.place)-1))).lit()
			if s.assigned(l.side) {
				s.PopTo(plangen.Uniform(t, "back to", s.Level()))
				continue
			}
			s.newLevel()
			s.infer(l, reason{})
			consistent := s.propagate()
			if eachExplanation(s, byDistance, check); !consistent {
				s.PopTo(s.Level() - 1)
				continue
			}
			on := s.AppendEdges(nil)
			for _, r := range s.guarded {
				if !s.assigned(r.guard) && !hasSchedule(nodes, append(on, r.Edge)) {
					t.Fatalf("%v rule out %v", on, r.Edge)
				}
			}
		}
	})
	if explained < 1000 {
		t.Errorf("only %d explanations were checked", explained)
	}
}

func TestTheMatrixAndTheLocalSearchChangeNoVerdict(t *testing.T) {
	verdicts := map[Verdict]int{}
	plangen.CheckAll(t, 60, func(t *rapid.T) {
		seed, nodes := rapid.Uint64().Draw(t, "seed"), 18+plangen.Uniform(t, "nodes", 10)
		bound := rapid.SampledFrom([]Lit{True, AtMost(1, 150)}).Draw(t, "bound")
		aided, clauses := tangle(seed, nodes, 6*nodes)
		plain, _ := tangle(seed, nodes, 6*nodes)
		aided.buildMatrix()
		verdict := aided.Solve(bound)
		// A search that is stopped before its first restart starts no costly inference.
		want := Undecided
		for want == Undecided {
			plain.meter.Left = 5000
			want = plain.Solve(bound)
		}
		if verdicts[verdict]++; verdict != want || plain.matrix != nil {
			t.Fatalf("verdict %d, want %d", verdict, want)
		}
		times := make(stp.Schedule, nodes)
		aided.ReadSchedule(times)
		if verdict == Feasible && (!aided.Holds(bound) || !meetsAll(times, clauses)) {
			t.Fatalf("%v is no solution", times)
		}
	})
	if verdicts[Feasible] < 5 || verdicts[Infeasible] < 5 {
		t.Errorf("the verdicts were %v", verdicts)
	}
}

func meetsAll(times stp.Schedule, clauses [][]stp.Edge) bool {
	return !slices.ContainsFunc(clauses, func(c []stp.Edge) bool {
		return !slices.ContainsFunc(c, func(e stp.Edge) bool { return times.Shortfall(e) <= 0 })
	})
}

func TestTheLocalSearchFindsASchedule(t *testing.T) {
	s, clauses := tangle(1, 101, 500)
	if times := s.newLocalSearch().run(s.meter, 20_000_000); !meetsAll(times, clauses) {
		t.Errorf("%v is no solution", times)
	}
}

func TestARecycledSolverSearchesAsANewOne(t *testing.T) {
	used := oneMachine(7, 59, &Meter{Left: Unlimited})
	used.Solve()
	fresh, clauses := tangle(2, 30, 190)
	used.reset(30, &Meter{Left: Unlimited})
	for _, clause := range clauses {
		require(used, clause...)
	}
	used.Propagate()
	if used.Solve() != fresh.Solve() || used.meter.Left != fresh.meter.Left {
		t.Errorf("it took %d steps, and a new one %d", Unlimited-used.meter.Left, Unlimited-fresh.meter.Left)
	}
}
