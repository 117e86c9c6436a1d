//go:build unix

package systemtest

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

var (
	faultCount = flag.Int("faults", 0, "how many faults TestFaults causes; 0 skips it")
	faultSeed  = flag.Uint64("seed", 1, "the seed of the faults and the trucks")
)

// fault breaks a node and returns how to mend it.
type fault struct {
	name   string
	server bool
	cause  func(*node) (mend func())
}

var faults = []fault{
	{"kill a daemon", false, kill},
	{"pause a daemon", false, pause},
	{"cut off a daemon", false, cutOff},
	{"reset a daemon's connection", false, reset},
	{"terminate a daemon", false, terminate},
	{"kill a server", true, kill},
	{"pause a server", true, pause},
	{"cut off a server", true, cutOff},
}

func kill(n *node) func() {
	n.process.Kill()
	return func() { n.process = n.start() }
}

func terminate(n *node) func() {
	n.process.Signal(syscall.SIGTERM)
	return func() { kill(n)() }
}

func pause(n *node) func() {
	n.process.Signal(syscall.SIGSTOP)
	return func() { n.process.Signal(syscall.SIGCONT) }
}

func cutOff(n *node) func() {
	n.eachLink((*testbed.Link).Cut)
	return func() { n.eachLink((*testbed.Link).Mend) }
}

func reset(n *node) func() {
	n.eachLink((*testbed.Link).Cut)
	time.Sleep(100 * time.Millisecond) // for something to be on its way
	n.eachLink((*testbed.Link).Reset)
	n.eachLink((*testbed.Link).Mend)
	return func() {}
}

func (n *node) eachLink(do func(*testbed.Link)) {
	for _, link := range n.links {
		do(link)
	}
}

func TestFaults(t *testing.T) {
	if *faultCount == 0 {
		t.Skip("takes minutes: give -faults N")
	}
	c := startCluster(t)
	tr := &traffic{t: t, seen: map[client.RunID]*evidence{}}
	for _, server := range c.servers {
		tr.overhear(c.connect(c.operatorSeed, server))
	}
	finish := tr.keepPlaying(c)
	defer finish()
	c.misbehave()
	finish()

	stream := testbed.Must(testbed.Must(jetstream.New(c.connect(c.daemonSeed)))(t).Stream(t.Context(), "DISPATCHER_RECORDS"))(t)
	kinds := map[string]int{}
	records, repeats, reports := 0, 0, 0
	for run, found := range tr.judge(stream) {
		for _, finding := range found {
			t.Errorf("run %s: %s", run, finding)
		}
		tr.note(run, func(e *evidence) {
			records, reports = records+len(e.followed[""]), reports+len(e.acknowledged)
			repeats += len(e.stored) - len(e.followed[""])
			for _, s := range found.read(e.followed[""]) {
				kinds[s.kind()]++
			}
		})
	}
	t.Logf("%d faults, seed %d: %d runs, %d acknowledged reports, %d records %v, %d stored twice",
		*faultCount, *faultSeed, len(tr.seen), reports, records, kinds, repeats)

	for _, kind := range []string{"handover", "withdraw", "expect", "failed", "rest", "placing"} {
		if kinds[kind] == 0 {
			t.Errorf("no run had a record of the kind %q", kind)
		}
	}

	// The checker must not be blind: take one order out of the stream, and forge another.
	order := testbed.Must(stream.GetLastMsgForSubject(t.Context(), "dispatch.r0-0.fire.north"))(t)
	if err := stream.DeleteMsg(t.Context(), order.Sequence); err != nil {
		t.Fatal(err)
	}
	forged := []byte(`{"seq":1,"type":"fire","event":"north9.go","at_ms":0}`)
	testbed.Must(c.connect(c.daemonSeed).Request("dispatch.r1-0.fire.north", forged, testbed.Patience))(t)
	if found := tr.judge(stream); !found["r0-0"].has("lost") || !found["r1-0"].has("changed") {
		t.Errorf("the checker missed a planted fault: %v, %v", found["r0-0"], found["r1-0"])
	}
}

// keepPlaying plays runs side by side. finish lets those under way end.
func (tr *traffic) keepPlaying(c *cluster) (finish func()) {
	const sideBySide = 9
	var enough atomic.Bool
	var players sync.WaitGroup
	dock := day{sharedDock(tr.t), trucks, (*traffic).useDock}
	days := []day{dock, dock, changingFleet(tr.t)}
	for slot := range sideBySide {
		daemon := client.New(c.connect(c.operatorSeed))
		random := rand.New(rand.NewPCG(*faultSeed, uint64(slot+1)))
		players.Go(func() {
			for n := 0; !enough.Load(); n++ {
				run := client.RunID(fmt.Sprintf("r%d-%d", slot, n))
				ctx, cancel := context.WithTimeout(tr.t.Context(), 5*testbed.Patience)
				if err := tr.play(ctx, daemon, run, days[slot%len(days)], random); err != nil {
					tr.t.Errorf("run %s: %v", run, err)
					enough.Store(true)
				}
				cancel()
			}
		})
	}
	return func() {
		enough.Store(true)
		players.Wait()
	}
}

// misbehave causes the faults, each kind as often as the next. One in five
// comes with a second fault, so that a server and a daemon fail together.
func (c *cluster) misbehave() {
	random := rand.New(rand.NewPCG(*faultSeed, 0))
	observer := client.New(c.connect(c.operatorSeed))
	// An outage may end before its takeover does; outlasted holds the longest that did.
	takeovers, outlasted := map[string]timings{}, map[string]time.Duration{}
	var deck []int
	for caused := 0; caused < *faultCount && !c.t.Failed(); {
		if len(deck) == 0 {
			deck = random.Perm(len(faults))
		}
		chosen := []fault{faults[deck[0]]}
		if deck = deck[1:]; len(deck) > 0 && faults[deck[0]].server != chosen[0].server && random.IntN(5) == 0 && caused+1 < *faultCount {
			chosen, deck = append(chosen, faults[deck[0]]), deck[1:]
		}
		time.Sleep(time.Duration(500+random.IntN(1500)) * time.Millisecond)
		outage := time.Duration(200+random.IntN(7000)) * time.Millisecond
		ctx, cancel := context.WithTimeout(c.t.Context(), outage)
		var mends []func()
		for _, f := range chosen {
			victim := map[bool][]*node{true: c.servers, false: c.daemons}[f.server][random.IntN(clusterSize)]
			caused++
			c.t.Logf("%s fault %d: %s (%s) for %v", time.Now().Format("15:04:05.000"), caused, f.name, victim.name, outage)
			measure := len(chosen) == 1 && !f.server
			orphans := runsOf(ctx, observer, victim, measure)
			began := time.Now()
			mends = append(mends, f.cause(victim))
			if len(orphans) > 0 && movedFrom(ctx, observer, victim, orphans) {
				takeovers[f.name] = append(takeovers[f.name], time.Since(began))
			} else if ctx.Err() != nil {
				outlasted[f.name] = max(outlasted[f.name], outage)
			}
		}
		<-ctx.Done()
		cancel()
		if !chosen[0].server { // A daemon cannot start without its servers.
			slices.Reverse(mends)
		}
		for _, mend := range mends {
			mend()
		}
		c.awaitHealth()
	}
	for _, name := range slices.Sorted(maps.Keys(takeovers)) {
		c.t.Logf("takeover after %q: %v; longest outage without one: %v", name, takeovers[name], outlasted[name])
	}
}

// runsOf returns the live runs of a daemon, if they are wanted.
func runsOf(ctx context.Context, c *client.Client, daemon *node, wanted bool) (runs []client.RunID) {
	if !wanted {
		return nil
	}
	listing, _ := c.List(ctx, client.ListRequest{})
	for _, status := range listing.Runs {
		if strings.HasPrefix(status.Owner, daemon.name) {
			runs = append(runs, status.Run)
		}
	}
	return runs
}

// movedFrom reports whether other daemons answer for all the runs before ctx ends.
func movedFrom(ctx context.Context, c *client.Client, daemon *node, runs []client.RunID) bool {
	moved := false
	for len(runs) > 0 && ctx.Err() == nil {
		asking, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		status, err := c.Status(asking, runs[0])
		if err == nil && !strings.HasPrefix(status.Owner, daemon.name) {
			runs, moved = runs[1:], moved || status.Owner != ""
		} else {
			time.Sleep(20 * time.Millisecond)
		}
		cancel()
	}
	return moved && len(runs) == 0
}

// judge reads the whole stream, as a subscriber who was away all along, and checks each run.
func (tr *traffic) judge(stream jetstream.Stream) map[client.RunID]findings {
	stored := map[client.RunID][]string{}
	last := testbed.Must(stream.Info(tr.t.Context()))(tr.t).State.LastSeq
	messages := testbed.Must(testbed.Must(stream.OrderedConsumer(tr.t.Context(), jetstream.OrderedConsumerConfig{}))(tr.t).Messages())(tr.t)
	defer messages.Stop()
	for position := uint64(0); position < last; {
		msg := testbed.Must(messages.Next(jetstream.NextMaxWait(testbed.Patience)))(tr.t)
		position = testbed.Must(msg.Metadata())(tr.t).Sequence.Stream
		stored[runOf(msg.Subject())] = append(stored[runOf(msg.Subject())], string(msg.Data()))
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	found := map[client.RunID]findings{}
	for run, e := range tr.seen {
		e.stored = stored[run]
		found[run] = check(*e)
	}
	return found
}
