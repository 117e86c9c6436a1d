package daemon

import (
	"fmt"
	"strings"
	"testing"
)

// Nine trucks may come to the dock in any of 362,880 orders, and each leaves it after ten minutes.
func TestPruningIsCountedExactlyAcrossARestart(t *testing.T) {
	t.Parallel()
	const pruned, fromCompiled, fromSearch = "dispatcher_pruned_labelings_total", `dispatcher_answers_total{source="compiled"}`, `dispatcher_answers_total{source="search"}`
	var events, uses []string
	for i := range 9 {
		events, uses = append(events, fmt.Sprint("t", i)), append(uses, fmt.Sprintf("{from: t%d, lasts: 10}", i))
	}
	w := newWorld(t)
	d := w.serve()
	w.startCompiled("r", compiledFile(t, w.parse(fmt.Sprintf("unit: m\nevents: [%s]\nconstraints:\n- uses: [%s]", strings.Join(events, ", "), strings.Join(uses, ", ")))))
	w.awaitMetric(d, pruned, 362_880-40_320)
	w.awaitMetric(d, fromCompiled, 1)
	w.setClock("10m")
	w.awaitMetric(d, pruned, 362_880-5040)
	w.awaitMetric(d, fromSearch, 0)
	d.Close()

	d = w.serve()
	for minute := 20; minute <= 80; minute += 10 {
		w.setClock(fmt.Sprint(minute, "m"))
		w.status("r")
	}
	w.awaitMetric(d, pruned, 5040-1)
	w.awaitMetric(d, "dispatcher_revived_labelings_total", 0)
}
