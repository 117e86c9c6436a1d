package plans_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/tourgen"
	"github.com/dispatcher/dispatcher/plans"
)

func TestCatalogAgreesWithTheExpandedPlan(t *testing.T) {
	seeds, accepted := uint64(40), uint64(0)
	if testing.Short() {
		seeds = 10
	}
	for seed := range seeds {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			compact := tourgen.Small(seed, random.IntN(3), 1+random.IntN(6), 1+random.IntN(4))
			expanded := &plans.Plan{Name: compact.Name, Unit: compact.Unit, Tours: compact.Tours, Constraints: slices.Clone(compact.Constraints)}
			if err := expanded.ExpandTours(); err != nil {
				t.Fatal(err)
			}
			catalog := plans.NewCatalog(compact)
			checkCatalog(t, catalog, expanded)
			for range 6 {
				amendment := tourgen.Amendment(random.Uint64(), catalog.Compact())
				next, err := catalog.Amend(amendment, plans.Progress{Time: func(plans.EventName) (plans.Time, bool) { return 0, false }})
				nextExpanded, wantErr := expanded.Amend(amendment, nil)
				if (err == nil) != (wantErr == nil) {
					t.Fatalf("%+v: the catalog says %v, and the expanded plan %v", amendment, err, wantErr)
				}
				if err == nil {
					checkCatalog(t, next, nextExpanded)
					checkIndexesStay(t, expanded, nextExpanded)
					checkToursAreWhole(t, next)
					checkCatalog(t, catalog, expanded) // an amendment leaves its source alone
					catalog, expanded, accepted = next, nextExpanded, accepted+1
				}
			}
		})
	}
	if accepted < 3*seeds {
		t.Errorf("only %d amendments were accepted", accepted)
	}
}

func checkCatalog(t *testing.T, catalog *plans.Catalog, want *plans.Plan) {
	t.Helper()
	if catalog.Len() != len(want.Constraints) || !reflect.DeepEqual(catalog.Compact().Events, want.Events) {
		t.Fatalf("got %d constraints and %v, want %d and %v", catalog.Len(), catalog.Compact().Events, len(want.Constraints), want.Events)
	}
	var written []plans.ConstraintIndex
	for i, c := range want.Constraints {
		index := plans.ConstraintIndex(i)
		if got := catalog.Constraint(index); !reflect.DeepEqual(got, c) || !reflect.DeepEqual(catalog.Expanded().Constraints[i], c) {
			t.Fatalf("constraint %d is %#v, want %#v", i, got, c)
		}
		if catalog.Title(index) != c.Title() || catalog.Truck(index) != c.Truck {
			t.Fatalf("constraint %d is %q of %q, want %q of %q", i, catalog.Title(index), catalog.Truck(index), c.Title(), c.Truck)
		}
		if c.Truck == "" {
			written = append(written, index)
		} else if c.Key.Rule != 0 {
			tour := slices.IndexFunc(want.Tours, func(tour plans.Tour) bool { return tour.Truck == c.Truck })
			if got, found := catalog.Tour(tour).Of(c.Key); !found || got != index {
				t.Fatalf("%q has index %d, want %d", c.Name, got, i)
			}
		}
	}
	if !slices.Equal(catalog.Indexes(), written) {
		t.Fatalf("the written constraints are %v, want %v", catalog.Indexes(), written)
	}
}

// checkIndexesStay wants each index to keep its name, or to lose it and always hold.
func checkIndexesStay(t *testing.T, before, after *plans.Plan) {
	t.Helper()
	for i, old := range before.Constraints {
		now := after.Constraints[i]
		if retired := now.Name == "" && len(now.Any) == 1 && len(now.Any[0]) == 0; now.Name != old.Name && !retired {
			t.Fatalf("constraint %d was %q, and is now %q", i, old.Name, now.Name)
		}
	}
}

// checkToursAreWhole wants the constraints that the amended tours would have if they were new.
func checkToursAreWhole(t *testing.T, catalog *plans.Catalog) {
	t.Helper()
	fresh := &plans.Plan{Tours: catalog.Compact().Tours, Constraints: slices.Clone(catalog.Compact().Constraints)}
	if err := fresh.ExpandTours(); err != nil {
		t.Fatal(err)
	}
	binding := func(p *plans.Plan) map[string]plans.Constraint {
		all := map[string]plans.Constraint{}
		for _, c := range p.Constraints {
			if c.Truck != "" && (len(c.Any) != 1 || len(c.Any[0]) > 0) {
				all[c.Name] = c
			}
		}
		return all
	}
	if got, want := binding(catalog.Expanded()), binding(fresh); !reflect.DeepEqual(got, want) {
		t.Fatalf("the tours make\n%v, want\n%v", got, want)
	}
}
