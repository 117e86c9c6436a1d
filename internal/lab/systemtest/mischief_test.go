//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// mischief causes faults in a cluster, and counts them.
type mischief struct {
	*cluster
	random   *rand.Rand
	observer *client.Client
	refusal  fault
	// takeovers has how long each took, by the fault.
	takeovers map[string]timings

	mu     sync.Mutex
	caused map[string]int
}

func newMischief(c *cluster) *mischief {
	return &mischief{
		cluster: c, random: rand.New(rand.NewPCG(*faultSeed, 0)), observer: client.New(c.connect(c.operatorSeed)),
		refusal:   c.refuseWrites(testbed.Must(jetstream.New(c.connect(c.daemonSeed)))(c.t)),
		takeovers: map[string]timings{}, caused: map[string]int{},
	}
}

func (m *mischief) total() (total int) {
	for _, count := range m.caused {
		total += count
	}
	return total
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func (m *mischief) upTo(longest time.Duration) time.Duration {
	return time.Duration(m.random.Int64N(int64(longest))).Round(time.Millisecond)
}

// blow is a fault that is planned, so that the seed alone decides it.
type blow struct {
	fault
	victim        *node
	after, outage time.Duration
}

// plan mixes outages that end amid the first reactions with those that outlast a takeover or an election.
func (m *mischief) plan(f fault, victim *node) blow {
	longest := pick(m.random, []time.Duration{time.Second, time.Second, 7 * time.Second})
	return blow{f, victim, m.upTo(time.Second), m.upTo(longest)}
}

func (m *mischief) cause(f fault, victim *node) (mend func()) {
	m.mu.Lock()
	m.caused[f.name]++
	m.mu.Unlock()
	m.t.Logf("%s %s (%s)", time.Now().Format("15:04:05.000"), f.name, victim.name)
	return f.cause(victim)
}

// strike deals each series of blows in order, and all the series at once.
func (m *mischief) strike(series ...[]blow) {
	var all sync.WaitGroup
	for _, blows := range series {
		all.Go(func() {
			for _, b := range blows {
				time.Sleep(b.after)
				mend := m.cause(b.fault, b.victim)
				time.Sleep(b.outage)
				mend()
			}
		})
	}
	all.Wait()
}

// disturbConversion starts the daemons on an earlier journal, and breaks the one that converts it, and once a server.
func (m *mischief) disturbConversion() {
	m.startDaemons()
	logged := func(n *node, text string) int { return strings.Count(n.process.Stderr.String(), text) }
	begun := map[*testbed.Process]int{}
	converts := func(n *node) bool { return logged(n, beginsToConvert) > begun[n.process] }
	serves := func(n *node) bool { return logged(n, `"serving"`) > 0 }
	for round, f := range []fault{daemonFaults[0], daemonFaults[1], daemonFaults[2], daemonFaults[0]} {
		var victim int
		testbed.Eventually(m.t, "a daemon converts", func() bool {
			victim = slices.IndexFunc(m.daemons, converts)
			return victim >= 0 || slices.ContainsFunc(m.daemons, serves)
		})
		if slices.ContainsFunc(m.daemons, serves) {
			break
		}
		n := m.daemons[victim]
		f.name += " that converts"
		series := [][]blow{{{f, n, m.upTo(50 * time.Millisecond), m.upTo(5 * time.Second)}}}
		if round == 1 {
			series = append(series, []blow{{fault{"kill a server amid a conversion", kill}, pick(m.random, m.servers), 0, m.upTo(time.Second)}})
		}
		m.strike(series...)
		begun[n.process] = logged(n, beginsToConvert)
	}
	m.awaitHealth()
}

// misbehave causes faults in bursts. After each, every daemon must get ready again.
func (m *mischief) misbehave(count int) {
	var recoveries timings
	began := time.Now()
	for round := 0; m.total() < count && !m.t.Failed(); round++ {
		if round%6 == 0 {
			m.timeTakeover()
		} else {
			m.strike(m.burst()...)
		}
		mended := time.Now()
		m.awaitHealth()
		recoveries = append(recoveries, time.Since(mended))
	}
	m.t.Logf("in %v: %v", time.Since(began).Round(time.Second), m.caused)
	m.t.Logf("all are ready after a burst: %v", recoveries)
	for _, name := range slices.Sorted(maps.Keys(m.takeovers)) {
		m.t.Logf("takeover after %q: %v", name, m.takeovers[name])
	}
}

// burst breaks two daemons again and again, and may break a server or have streams refuse
// writes meanwhile. Two servers stay up, since nothing happens without them.
func (m *mischief) burst() (series [][]blow) {
	for _, i := range m.random.Perm(clusterSize)[:2] {
		var blows []blow
		for range 3 {
			blows = append(blows, m.plan(pick(m.random, daemonFaults), m.daemons[i]))
		}
		series = append(series, blows)
	}
	if m.random.IntN(3) > 0 {
		return append(series, []blow{m.plan(pick(m.random, serverFaults()), pick(m.random, m.servers))})
	}
	for _, name := range []string{fmt.Sprint("DISPATCHER_LOG_", m.random.IntN(12)), pick(m.random, []string{recordsStream, "DISPATCHER_FINISHED"})} {
		series = append(series, []blow{m.plan(m.refusal, &node{name: name})})
	}
	return series
}

// timeTakeover breaks one daemon until others answer for its runs, which they must.
func (m *mischief) timeTakeover() {
	f, victim := daemonFaults[pick(m.random, []int{0, 1, 2, 4})], pick(m.random, m.daemons)
	ctx, cancel := context.WithTimeout(m.t.Context(), testbed.Patience)
	defer cancel()
	orphans := sampleRuns(ctx, m.observer, victim)
	began := time.Now()
	defer m.cause(f, victim)()
	if !movedFrom(ctx, m.observer, victim, orphans) {
		m.t.Errorf("nobody takes over from %s", victim.name)
	} else if len(orphans) > 0 {
		m.takeovers[f.name] = append(m.takeovers[f.name], time.Since(began))
	}
}
