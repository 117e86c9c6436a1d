// Package metrics holds the daemon's Prometheus collectors. No label carries a
// run, an agent or any other text of a user, and every series exists from the start.
package metrics

import (
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

const namespace = "dispatcher"

// Metrics are the collectors that a daemon feeds as it works.
type Metrics struct {
	// DecisionLatency is the time from a request's arrival, or a wake-up, to its decision.
	DecisionLatency prometheus.Histogram
	// Propagation is the time that the state machine takes for one step.
	Propagation prometheus.Histogram
	// FiringLateness is the time from when a firing was due to when it is published.
	FiringLateness prometheus.Histogram
	// Publish is the time from journalling a record to having stored it for subscribers.
	Publish prometheus.Histogram
	// JournalAppend is the time that storing one step takes.
	JournalAppend prometheus.Histogram
	// Compile is the time that compiling one plan takes.
	Compile prometheus.Histogram
	// Advice is the time from a step to the windows that follow from it.
	Advice prometheus.Histogram
	// TruckAdvice is the time from a step to the new ETAs of a truck that it retimed.
	TruckAdvice prometheus.Histogram

	Firings, Reports, Warnings, Violations, Repairs, Amendments prometheus.Counter
	// Implied counts the events that were closed because their truck had passed them.
	Implied prometheus.Counter
	// HandedOver counts the stops that the dispatcher moved to another truck, and
	// Withdrawn the orders that it took back from removed trucks.
	HandedOver, Withdrawn prometheus.Counter
	// FailedStops counts the reports of a failed stop, and UnservedStops the stops
	// that runs ended without serving.
	FailedStops, UnservedStops prometheus.Counter
	// PrunedLabelings counts the labelings that facts or time have ruled out, and
	// RevivedLabelings those that late reports or looser bounds have brought back.
	PrunedLabelings, RevivedLabelings prometheus.Counter
	// CompiledAnswers counts the answers that were read from listed labelings, and SearchedAnswers the others.
	CompiledAnswers, SearchedAnswers prometheus.Counter
	// CompiledDecisions counts the steps in which a part of a plan fired or took in a fact with no search,
	// SearchedDecisions those with one, and RouteDecisions those of parts with tours.
	CompiledDecisions, SearchedDecisions, RouteDecisions prometheus.Counter
	RunsStarted                                          prometheus.Counter
	// RunsResumed counts the live runs rebuilt from their journals.
	RunsResumed prometheus.Counter
	// JournalErrors counts failed writes, and Fenced those refused because
	// another writer came first.
	JournalErrors, Fenced prometheus.Counter

	refusals, finished *prometheus.CounterVec
}

// Outcome says how a run ended.
type Outcome string

// The outcomes.
const (
	Met       Outcome = "met"
	Broken    Outcome = "broken"
	Cancelled Outcome = "cancelled"
)

// Options describe the daemon that is measured.
type Options struct {
	// Version and Revision label dispatcher_build_info.
	Version, Revision string
	// RefusalReasons lists every reason that [Metrics.Refused] will be given.
	RefusalReasons []string
	// State is called at each scrape.
	State func() State
}

// New registers the collectors. It panics if the registerer has them already.
func New(registerer prometheus.Registerer, options Options) *Metrics {
	factory := promauto.With(registerer)
	seconds := func(name, help string) prometheus.Histogram {
		return factory.NewHistogram(prometheus.HistogramOpts{Namespace: namespace, Name: name + "_seconds", Help: help, Buckets: buckets})
	}
	total := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Namespace: namespace, Name: name + "_total", Help: help}
	}
	answers := factory.NewCounterVec(total("answers", "Advice and answers to queries, by where they came from."), []string{"source"})
	decisions := factory.NewCounterVec(total("decisions", "Steps of a plan's part that fired or took in a fact, by where the decision came from."), []string{"source"})
	m := &Metrics{
		DecisionLatency: seconds("decision_latency", "Time from an input's arrival, or a wake-up, to its decision."),
		Propagation:     seconds("propagation", "Time that the state machine takes for one step."),
		FiringLateness:  seconds("firing_lateness", "Real time from when a firing was due to when it is published."),
		Publish:         seconds("publish", "Time from journalling a record to having stored it for subscribers."),
		JournalAppend:   seconds("journal_append", "Time of one append to the journal, which may hold many steps."),
		Compile:         seconds("compile", "Time to compile one plan."),
		Advice:          seconds("advice", "Time from a step to the windows and deadline that follow from it."),
		TruckAdvice:     seconds("truck_advice", "Time from a step to the new ETAs of a truck that it retimed."),

		Firings:           factory.NewCounter(total("firings", "Events fired.")),
		Reports:           factory.NewCounter(total("reports", "Reports taken in, repeats left out.")),
		Implied:           factory.NewCounter(total("implied", "Events closed because later reports showed that the truck had passed them.")),
		Warnings:          factory.NewCounter(total("warnings", "Warnings of a near deadline.")),
		Violations:        factory.NewCounter(total("violations", "Times that a run was left with no schedule.")),
		Repairs:           factory.NewCounter(total("repairs", "Repairs after a violation.")),
		Amendments:        factory.NewCounter(total("amendments", "Amendments applied.")),
		HandedOver:        factory.NewCounter(total("handed_over_stops", "Stops that a handover gave to another truck.")),
		Withdrawn:         factory.NewCounter(total("withdrawn_orders", "Orders taken back from removed trucks.")),
		FailedStops:       factory.NewCounter(total("failed_stops", "Reports of a stop that failed.")),
		UnservedStops:     factory.NewCounter(total("unserved_stops", "Stops that had failed or had no truck when their run ended.")),
		PrunedLabelings:   factory.NewCounter(total("pruned_labelings", "Labelings ruled out by facts or time, added up over a plan's parts.")),
		RevivedLabelings:  factory.NewCounter(total("revived_labelings", "Labelings brought back by late reports or looser bounds, added up over a plan's parts.")),
		CompiledAnswers:   answers.WithLabelValues("compiled"),
		SearchedAnswers:   answers.WithLabelValues("search"),
		CompiledDecisions: decisions.WithLabelValues("compiled"),
		SearchedDecisions: decisions.WithLabelValues("search"),
		RouteDecisions:    decisions.WithLabelValues("routes"),
		RunsStarted:       factory.NewCounter(total("runs_started", "Runs started.")),
		RunsResumed:       factory.NewCounter(total("runs_resumed", "Live runs rebuilt from the journal after a restart, takeover or failed write.")),
		JournalErrors:     factory.NewCounter(total("journal_errors", "Writes to the journal or the records that failed.")),
		Fenced:            factory.NewCounter(total("fenced", "Journal writes refused because another writer came first.")),

		refusals: factory.NewCounterVec(total("refusals", "Requests refused."), []string{"reason"}),
		finished: factory.NewCounterVec(total("runs_finished", "Runs that came to an end."), []string{"outcome"}),
	}
	for _, reason := range options.RefusalReasons {
		m.refusals.WithLabelValues(reason)
	}
	for _, outcome := range []Outcome{Met, Broken, Cancelled} {
		m.finished.WithLabelValues(string(outcome))
	}
	factory.NewGauge(prometheus.GaugeOpts{
		Namespace: namespace, Name: "build_info", Help: "Always 1; the labels say which program this is.",
		ConstLabels: prometheus.Labels{"version": options.Version, "revision": options.Revision, "goversion": runtime.Version()},
	}).Set(1)
	registerer.MustRegister(stateCollector(options.State))
	return m
}

var buckets = []float64{
	10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1e-3, 2.5e-3, 5e-3, 10e-3, 25e-3, 50e-3,
	0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60,
}

// Refused counts a request that was refused.
func (m *Metrics) Refused(reason string) { m.refusals.WithLabelValues(reason).Inc() }

// Finished counts a run that has ended.
func (m *Metrics) Finished(outcome Outcome) { m.finished.WithLabelValues(string(outcome)).Inc() }
