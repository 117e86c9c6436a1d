package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/service/gateway"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/plans"
)

// Config is a daemon's settings. Start from [DefaultConfig].
type Config struct {
	// Broker says which NATS server to start or join.
	Broker broker.Config
	// HTTP says where and to whom metrics, health, pages and requests are served.
	HTTP gateway.Config
	// Replicas is how many NATS servers keep each stream.
	Replicas int
	// Shards is how many logs a new journal gets. Zero is 1 on the embedded server, and otherwise 12.
	Shards int
	// ReplaceMissingLogs starts the daemon on a journal that has lost a log.
	ReplaceMissingLogs bool
	// Name tells this daemon from its peers in lists and logs. It is the host's if empty.
	Name string

	// Options and Speed are given to the runs that this daemon starts, and stay with them.
	Options dispatch.Options
	Speed   float64
	// Tolerance is how late a wake-up may be and still be stamped with its due time.
	Tolerance time.Duration
	// Retain is how long a finished run is kept.
	Retain time.Duration

	// MaxRuns limits the live runs at which this daemon still starts another.
	MaxRuns int
	// Rate limits the requests a second of one agent, or of the operators, to one run.
	Rate float64
	// CompileTimeout limits the search for a new plan's first schedule.
	CompileTimeout time.Duration

	// Version and Revision label the build in the metrics.
	Version, Revision string
	Log               zerolog.Logger
	// OnRecord, if set, is called with each record once it is published, on the
	// goroutine of its run. starts is the plan's own start, or zero.
	OnRecord func(record client.Record, starts time.Time)

	// maxResident and cheapToResume say when a run may be evicted.
	maxResident   int
	cheapToResume time.Duration
	// now reads the host's clock.
	now func() time.Time
	// A plan that took costlyCompile or longer to compile is journalled with its compiled file.
	costlyCompile time.Duration
}

// DefaultConfig returns the settings of a daemon with an embedded server on a
// free loopback port, a temporary journal, no HTTP and no log.
func DefaultConfig() Config {
	return Config{
		Broker:         broker.Config{Listen: "127.0.0.1:0"},
		Replicas:       1,
		Options:        dispatch.Options{Policy: dispatch.Robust, WarnLead: 5 * plans.Minute, ClockSkew: 5 * plans.Second},
		Speed:          1,
		Tolerance:      100 * time.Millisecond,
		Retain:         7 * 24 * time.Hour,
		MaxRuns:        100_000,
		Rate:           500,
		CompileTimeout: 30 * time.Second,
		Log:            zerolog.Nop(),
		maxResident:    maxResident,
		cheapToResume:  cheapToResume,
		now:            time.Now,
		costlyCompile:  250 * time.Millisecond,
	}
}

const (
	minSpeed, maxSpeed = 1e-3, 1e6
	maxReplicas        = 5
)

// shards gives a lone daemon one shard, so that all steps share each sync of its disk, and a cluster a
// number that two, three, four or six daemons share evenly.
func (c Config) shards() int {
	const alone, shared = 1, 12
	if c.Broker.URL == "" {
		return cmp.Or(c.Shards, alone)
	}
	return cmp.Or(c.Shards, shared)
}

func (c Config) check() error {
	need := func(ok bool, rule string) error {
		if ok {
			return nil
		}
		return errors.New(rule)
	}
	return cmp.Or(
		c.HTTP.Check(),
		need(c.Speed >= minSpeed && c.Speed <= maxSpeed, fmt.Sprintf("--speed must be from %g to %.0f", minSpeed, maxSpeed)),
		need(c.Replicas >= 1 && c.Replicas <= maxReplicas, fmt.Sprintf("--replicas must be from 1 to %d", maxReplicas)),
		need(c.Replicas == 1 || c.Broker.URL != "", "--replicas needs a NATS cluster: give its address with --nats"),
		need(c.Shards >= 0 && c.Shards <= journal.MaxShards, fmt.Sprintf("--shards must be from 1 to %d", journal.MaxShards)),
		need(c.Tolerance >= 0, "--tolerance cannot be negative"),
		need(c.Options.WarnLead >= 0 && c.Options.WarnLead <= plans.MaxTime, "--warn-lead is out of range"),
		need(c.Options.ClockSkew >= 0 && c.Options.ClockSkew <= plans.MaxTime, "--clock-skew is out of range"),
		need(c.Retain > 0, "--retain must be positive"),
		need(c.MaxRuns > 0, "--max-runs must be positive"),
		need(c.Rate >= 1, "--rate must be at least 1"),
		need(c.CompileTimeout > 0, "--compile-timeout must be positive"),
	)
}
