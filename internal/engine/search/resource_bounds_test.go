package search

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/plans"
)

// project has jobs that each need much of three scarce resources. The last node is its end.
type project struct {
	end       stp.Node
	edges     []stp.Edge
	resources [3]stp.Resource
}

func newProject(seed uint64, jobs stp.Node) *project {
	random := rand.New(rand.NewPCG(seed, 0))
	p := &project{end: jobs + 1}
	for n := stp.Node(1); n < p.end; n++ {
		lasts := plans.Time(1+random.IntN(9)) * plans.Minute
		next := min(p.end, n+1+stp.Node(random.IntN(int(jobs)/2)))
		p.edges = append(p.edges, stp.Edge{From: n, To: next, Gap: lasts})
		for i := range p.resources {
			r := &p.resources[i]
			r.Capacity = 15
			r.Uses = append(r.Uses, stp.Use{From: n, To: n, Lasts: lasts, Amount: 1 + random.IntN(10)})
		}
	}
	return p
}

// shortest returns the least makespan. It checks both extreme schedules of each solution on the way.
func (p *project) shortest(t *testing.T, steps int64, decideBounds bool) plans.Time {
	t.Helper()
	s := New(int(p.end)+1, &Meter{Left: steps})
	s.Load(p.edges)
	for i := range p.resources {
		s.AddResource(True, &p.resources[i])
	}
	if !decideBounds {
		s.cumulative.boundOrder = boundOrder{}
	}
	for best := 24 * plans.Hour; ; s.PopTo(0) {
		switch s.Solve(AtMost(p.end, best-plans.Minute)) {
		case Infeasible:
			return best
		case Undecided:
			t.Fatalf("no verdict below %v in %d steps", best, steps)
		case Feasible:
		}
		best = s.Earliest(p.end)
		latest := s.Schedule()
		for n := range latest {
			latest[n] = s.Latest(stp.Node(n))
		}
		for _, times := range []stp.Schedule{s.Schedule(), latest} {
			if slices.ContainsFunc(p.resources[:], func(r stp.Resource) bool { return r.Overload(times) > 0 }) {
				t.Fatalf("%v overloads a resource", times)
			}
		}
	}
}

func TestDecidingBoundsFindsTheOptimumThatPrecedencesFind(t *testing.T) {
	for seed := range uint64(20) {
		p := newProject(seed, 12)
		if got, want := p.shortest(t, Unlimited, true), p.shortest(t, Unlimited, false); got != want {
			t.Errorf("seed %d: %v, want %v", seed, got, want)
		}
	}
}

func TestATightProjectIsSolvedOnABudget(t *testing.T) {
	for seed := range uint64(3) {
		newProject(seed, 20).shortest(t, 100_000_000, true)
	}
}
