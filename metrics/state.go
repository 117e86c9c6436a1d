package metrics

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// State is what the gauges show. It is read when Prometheus asks, so keeping
// them current costs the runs nothing.
type State struct {
	// Runs counts the live runs that the daemon owns. Those AtRisk have a
	// warning, a stranded stop or a violation that stands, and those Violated the last.
	Runs, AtRisk, Violated int
	// Loading counts the runs that wait to be resumed, and Unreadable those that cannot be.
	Loading, Unreadable int
	// Shards counts those of the journal that the daemon owns.
	Shards int
	// NearestDeadline is the real instant of the first deadline, or zero if there is none.
	NearestDeadline time.Time
	// Daemons counts those that share the runs, this one included.
	Daemons int
	// JournalUp is set while the journal can be written, and Ready while all runs are being served too.
	JournalUp, Ready bool
}

var gauges = []struct {
	desc  *prometheus.Desc
	value func(State) float64
}{
	{describe("runs", "Live runs that this daemon owns."), func(s State) float64 { return float64(s.Runs) }},
	{describe("runs_at_risk", "Live runs with a warning, a stranded stop or a violation that stands."), func(s State) float64 { return float64(s.AtRisk) }},
	{describe("runs_violated", "Live runs with a violation that stands."), func(s State) float64 { return float64(s.Violated) }},
	{describe("daemons", "Daemons that share the runs, as this one sees it."), func(s State) float64 { return float64(s.Daemons) }},
	{describe("nearest_deadline_seconds", "Real time until the first deadline of any run; +Inf if there is none."), State.untilDeadline},
	{describe("journal_up", "1 while the journal can be written, else 0."), func(s State) float64 { return oneIf(s.JournalUp) }},
	{describe("ready", "1 while the daemon serves all its runs, as /readyz says, else 0."), func(s State) float64 { return oneIf(s.Ready) }},
	{describe("runs_loading", "Live runs that wait to be resumed."), func(s State) float64 { return float64(s.Loading) }},
	{describe("runs_unreadable", "Live runs that stand still because their journal cannot be read."), func(s State) float64 { return float64(s.Unreadable) }},
	{describe("shards", "Shards of the journal that this daemon owns."), func(s State) float64 { return float64(s.Shards) }},
}

func describe(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, nil, nil)
}

func (s State) untilDeadline() float64 {
	if s.NearestDeadline.IsZero() {
		return math.Inf(1)
	}
	return max(0, time.Until(s.NearestDeadline).Seconds())
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

type stateCollector func() State

func (stateCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, gauge := range gauges {
		descs <- gauge.desc
	}
}

func (read stateCollector) Collect(metrics chan<- prometheus.Metric) {
	state := read()
	for _, gauge := range gauges {
		metrics <- prometheus.MustNewConstMetric(gauge.desc, prometheus.GaugeValue, gauge.value(state))
	}
}
