package importer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

func TestMatricesHoldWhatATruckCouldBeHanded(t *testing.T) {
	for name, c := range map[string]struct {
		// stops has the size of each tour, whose places follow each other.
		places         int
		stops          []int
		orders         int
		handover       bool
		want, wantNote string
	}{
		"a small matrix":            {250, []int{1, 2}, 0, false, "[250 250]", ""},
		"fixed routes":              {900, []int{1, 2}, 0, false, "[1 2]", ""},
		"handovers":                 {900, []int{300, 300}, 1, true, "[601 601]", ""},
		"a spare":                   {900, []int{1, 2, 0}, 0, false, "[3 3 3]", ""},
		"an order":                  {900, []int{1, 2}, 1, false, "[4 4]", ""},
		"an order in a large day":   {900, []int{200, 200, 200, 200}, 1, false, "[201 201 201 201]", "its own places and the orders"},
		"a spare in a large day":    {900, []int{200, 200, 200, 200, 0}, 0, false, "[200 200 200 200 0]", "so that spares can be used"},
		"more than a plan can hold": {3001, []int{1500, 1501}, 0, true, "the tours need more than the limit of 9000000 travel times; split the day into several plans, or do without --handover", ""},
	} {
		t.Run(name, func(t *testing.T) {
			network := &importer.Network{Drive: func(from, to int) plans.Time { return plans.Time(from*c.places + to) }}
			var stops []plans.Stop
			for i := range c.places {
				place := plans.Place(fmt.Sprint(i))
				network.Places, stops = append(network.Places, place), append(stops, plans.Stop{Place: place})
			}
			result := importer.Result{Plan: &plans.Plan{Handover: c.handover}}
			for _, size := range c.stops {
				result.Plan.Tours, stops = append(result.Plan.Tours, plans.Tour{Stops: stops[:size]}), stops[size:]
			}
			for _, stop := range stops[:c.orders] {
				result.Plan.Orders = append(result.Plan.Orders, plans.Order{Stop: stop})
			}
			if err := result.Equip(slices.Repeat([]*importer.Network{network}, len(c.stops))); err != nil {
				if err.Error() != c.want {
					t.Errorf("got %v; want %s", err, c.want)
				}
				return
			}
			var sizes []int
			for _, tour := range result.Plan.Tours {
				sizes = append(sizes, len(tour.Travel.Places))
			}
			notes := strings.Join(result.Notes, "\n")
			if fmt.Sprint(sizes) != c.want || !strings.Contains(notes, c.wantNote) || c.wantNote == "" && notes != "" {
				t.Errorf("got %v and %q; want %s and %q", sizes, notes, c.want, c.wantNote)
			}
			first := c.stops[0]
			if got, want := result.Plan.Legs()[1].Drive(0, 1), network.Drive(first, first+1); got != want {
				t.Errorf("the second tour's first leg takes %v; want %v", got, want)
			}
		})
	}
}
