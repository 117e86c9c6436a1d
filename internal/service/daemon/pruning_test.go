package daemon

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// Nine trucks may come to the dock in any of 362,880 orders, and each leaves it after ten minutes.
func TestPruningIsCountedExactlyAcrossARestart(t *testing.T) {
	t.Parallel()
	const pruned, fromCompiled, fromSearch = "pruned_labelings_total", `answers_total{source="compiled"}`, `answers_total{source="search"}`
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
	w.awaitMetric(d, `decisions_total{source="compiled"}`, 2)
	w.awaitMetric(d, `decisions_total{source="search"}`, 0)
	d.Close()

	d = w.serve()
	for fired := 2; fired < 9; fired++ {
		w.setClock(fmt.Sprint(10*fired, "m"))
		testbed.Eventually(t, "the next truck is called", func() bool { return w.status("r").Happened > fired })
	}
	w.awaitMetric(d, pruned, 5040-1)
	w.awaitMetric(d, "revived_labelings_total", 0)
}
