package form_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

var notBegun = plans.Progress{Time: func(plans.EventName) (plans.Time, bool) { return 0, false }}

// contents lists every event, limit and step of a tour by name, so that it does not depend on
// how the form numbers them. It fails if anything reaches beyond its part.
func contents(t rapid.TB, f *form.Form) (lines []string) {
	for number, part := range f.Parts() {
		events := part.Problem.Events
		for n := 1; n < len(events); n++ {
			if at, _ := f.Locate(events[n].Name); at != (dtp.Address{Part: int32(number), Node: stp.Node(n)}) {
				t.Fatalf("%s is node %d of part %d, and located at %v", events[n].Name, n, number, at)
			}
			lines = append(lines, fmt.Sprint("event ", events[n].Name, " ", events[n].Index, events[n].Observed))
		}
		for _, c := range part.Problem.Constraints {
			for pick, d := range c.Disjuncts {
				for _, l := range d {
					lines = append(lines, fmt.Sprint("limit ", c.Index, pick, " ", events[l.From].Name, " ", events[l.To].Name, " ", l.Gap))
				}
			}
		}
		for truck, tour := range part.Tours {
			if inPart, asTruck, _ := f.Truck(tour.Tour.Truck); inPart != number || asTruck != truck {
				t.Fatalf("%s is truck %d of part %d, and found as %d of %d", tour.Tour.Truck, truck, number, asTruck, inPart)
			}
			for stop, nodes := range tour.Nodes {
				for step, n := range nodes {
					lines = append(lines, fmt.Sprint("step ", tour.Tour.Truck, " ", tour.Tour.Stops[stop].Name, " ", step, " ", events[n].Name))
				}
			}
		}
	}
	slices.Sort(lines)
	return lines
}

// amend holds Form.Amend to a form that is made from nothing.
func amend(t rapid.TB, old *form.Form, catalog *plans.Catalog) (*form.Form, []form.Carryover) {
	before := contents(t, old)
	amended, carryovers := old.Amend(catalog)
	if diff := cmp.Diff(contents(t, form.New(catalog)), contents(t, amended)); diff != "" {
		t.Fatalf("the amended form differs from a new one:\n%s", diff)
	}
	if !slices.Equal(before, contents(t, old)) {
		t.Fatalf("the old form has changed")
	}
	for i, c := range carryovers {
		if c.From == form.Fresh {
			continue
		}
		sameName := func(a, b dtp.Event) bool { return a.Name == b.Name }
		if !slices.EqualFunc(old.Parts()[c.From].Problem.Events, amended.Parts()[i].Problem.Events, sameName) {
			t.Fatalf("part %d carries on from part %d, which had other events", i, c.From)
		}
	}
	return amended, carryovers
}

func TestAmendedFleetEqualsANewOne(t *testing.T) {
	applied := 0
	for seed := range uint64(60) {
		f := form.New(plans.NewCatalog(tourgen.Fleet(seed, 4, 5)))
		for i := range uint64(8) {
			change := tourgen.FleetChange(100*seed+i, f.Plan(), 0)
			if i%2 == 0 {
				change = tourgen.Amendment(100*seed+i, f.Plan())
			}
			if catalog, err := f.Catalog().Amend(change, notBegun); err == nil {
				f, _ = amend(t, f, catalog)
				applied++
			}
		}
	}
	if applied < 200 {
		t.Errorf("only %d amendments applied", applied)
	}
}

func TestAmendedPlanOfChoicesEqualsANewOne(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		sample := plangen.Shape{Events: 7, Constraints: 6, Observed: true, After: true}.Draw(t)
		f := form.New(plans.NewCatalog(sample.Plan))
		for range 3 {
			catalog, err := f.Catalog().Amend(plans.Amendment{AddConstraints: []plans.Constraint{sample.Constraint(t)}}, notBegun)
			if err != nil {
				t.Fatal(err)
			}
			f, _ = amend(t, f, catalog)
		}
	})
}

func TestAmendmentKeepsWhatStillHolds(t *testing.T) {
	const text = `
events: [a, b, c]
constraints: [{any: [{from: a, to: b, min: 5}, {from: b, to: a, min: 5}]}, {to: c, max: 50}]
travel: {places: [x, y], times: [[0, 5], [5, 0]]}
tours: [{truck: t, stops: [{name: x}]}, {truck: u, stops: [{name: y}]}]`
	// The parts are those of a and b, of c, of t and of u.
	for amendment, want := range map[string][]form.Carryover{
		`hold: [{event: c, until: 7}]`:                   {{From: 0}, {From: 1, Added: []stp.Edge{{To: 1, Gap: 7 * plans.Second}}}, {From: 2}, {From: 3}},
		`remove_constraints: [1]`:                        {{From: 0}, {From: form.Fresh}, {From: 2}, {From: 3}},
		`add_stops: [{truck: u, name: z, place: x}]`:     {{From: 0}, {From: 1}, {From: 2}, {From: form.Fresh}},
		`add_constraints: [{from: c, to: x.go, min: 1}]`: {{From: 0}, {From: form.Fresh}, {From: 3}},
	} {
		plan, err := plans.ParseCompact("plan", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		old := form.New(plans.NewCatalog(plan))
		for _, part := range old.Parts() {
			part.Verdict = search.Feasible
		}
		change, err := plans.ParseAmendment("amendment", []byte(amendment), plan)
		if err != nil {
			t.Fatal(err)
		}
		catalog, err := old.Catalog().Amend(change, notBegun)
		if err != nil {
			t.Fatal(err)
		}
		amended, carryovers := amend(t, old, catalog)
		if diff := cmp.Diff(want, carryovers); diff != "" {
			t.Fatalf("%s:\n%s", amendment, diff)
		}
		for i, c := range want {
			if unchanged := c.From != form.Fresh && c.Added == nil; unchanged != (amended.Parts()[i].Verdict == search.Feasible) {
				t.Errorf("%s: part %d has the verdict %v", amendment, i, amended.Parts()[i].Verdict)
			}
		}
	}
}

// BenchmarkAmend shows what the two short ways save over splitting the amended plan.
func BenchmarkAmend(b *testing.B) {
	fleet := tourgen.Parcels{Vans: 400, Stops: 100, Windows: 1, Width: 2 * plans.Hour}.Plan(1)
	choices := plangen.Rounds(1, 500, 8, plans.Hour)
	for _, c := range []struct {
		name      string
		plan      *plans.Plan
		amendment plans.Amendment
	}{
		{"stop", fleet, plans.Amendment{AddStops: []plans.NewStop{{Truck: "van7", Stop: plans.Stop{Name: "extra", Place: "p7"}}}}},
		{"hold", choices, plans.Amendment{Holds: []plans.Hold{{Event: "t7_s3_in", Until: plans.Minute}}}},
	} {
		old := form.New(plans.NewCatalog(c.plan))
		catalog, err := old.Catalog().Amend(c.amendment, notBegun)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(c.name+"/amend", func(b *testing.B) {
			for b.Loop() {
				old.Amend(catalog)
			}
		})
		b.Run(c.name+"/split", func(b *testing.B) {
			for b.Loop() {
				form.New(catalog)
			}
		})
	}
}
