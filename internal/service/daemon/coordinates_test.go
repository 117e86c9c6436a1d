package daemon

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

func TestAPlanByCoordinatesIsJournalledAndSentWithoutAMatrix(t *testing.T) {
	w := newWorld(t)
	d := w.serve()
	w.start("r", `
travel: {places: [yard, farm], coordinates: {yard: [0, 0], farm: [0, 0.1]}, speed_kmh: 60}
tours: [{truck: van, from: yard, to: yard, stops: [{name: farm}]}]`)
	w.amend("r", `{"add_stops": [{"name": "mill", "lat": 0, "lon": 0.2}]}`)
	equal(t, "a matrix in the journal", strings.Contains(string(w.head("r").Plan), `"times"`), false)
	d.Close()
	w.serve()

	sparse := testbed.Must(w.SparsePlan(w.ctx, "r"))(t).Tours[0].Travel
	equal(t, "the rows of the sparse table", len(sparse.Times), 0)
	equal(t, "its drive to the new stop", sparse.Drive("yard", "mill"), 1334*plans.Second)
	filled := testbed.Must(w.CompactPlan(w.ctx, "r"))(t).Tours[0].Travel
	equal(t, "the first row of the compact plan", fmt.Sprint(filled.Times[0]), "[0s 11m7s 22m14s]")
}
