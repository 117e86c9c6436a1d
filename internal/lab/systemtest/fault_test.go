//go:build unix

package systemtest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	faultCount = flag.Int("faults", 0, "how many faults TestFaults causes; 0 skips it")
	faultSeed  = flag.Uint64("seed", 1, "the seed of the faults and the trucks")
	slowRuns   = flag.Int("slow", 900, "how many slow runs TestFaults keeps live on its three daemons")
)

func TestFaults(t *testing.T) {
	if *faultCount == 0 {
		t.Skip("takes minutes: give -faults N")
	}
	c, tr := startServers(t), newTraffic(t)
	for _, server := range c.servers {
		tr.overhear(c.connect(c.operatorSeed, server))
	}
	var inherited manifest
	if *earlierBinary == "" {
		inherited = c.loadGolden()
		tr.inherit(inherited)
	}
	converted := make(chan struct{})
	playing, finish := tr.keepPlaying(c, converted)
	defer finish()
	if *earlierBinary != "" {
		c.serveEarlierUntil(playing)
	}
	m := newMischief(c)
	m.disturbConversion()
	close(converted)
	<-playing
	m.misbehave(*faultCount)
	finish()
	tr.goOn(client.New(c.connect(c.operatorSeed)), inherited)

	stream := testbed.Must(testbed.Must(jetstream.New(c.connect(c.daemonSeed)))(t).Stream(t.Context(), "DISPATCHER_RECORDS"))(t)
	kinds := map[string]int{}
	records, repeats, reports := 0, 0, 0
	for run, found := range tr.judge(stream) {
		for _, finding := range found {
			t.Errorf("run %s: %s", run, finding)
		}
		tr.note(run, func(e *evidence) {
			distinct := slices.Compact(slices.Sorted(slices.Values(e.stored)))
			records, repeats, reports = records+len(distinct), repeats+len(e.stored)-len(distinct), reports+len(e.acknowledged)
			for _, s := range found.read(distinct) {
				kinds[s.kind()]++
			}
		})
	}
	t.Logf("%d faults, seed %d: %d runs, %d acknowledged reports, %d records %v, %d stored twice",
		m.total(), *faultSeed, len(tr.seen), reports, records, kinds, repeats)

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

// serveEarlierUntil has daemons of the earlier release serve the traffic, and kills them amid it.
func (c *cluster) serveEarlierUntil(playing <-chan struct{}) {
	current := c.binary
	c.binary = *earlierBinary
	c.startDaemons()
	c.awaitHealth()
	<-playing
	time.Sleep(5 * time.Second) // for some runs to end
	for _, n := range c.daemons {
		n.process.Kill()
	}
	c.binary = current
}

// keepPlaying plays runs side by side. playing is closed once the slow ones have all
// started, and finish lets those under way end.
func (tr *traffic) keepPlaying(c *cluster, converted <-chan struct{}) (playing <-chan struct{}, finish func()) {
	const sideBySide, herds = 6, 8
	enough, stop := context.WithCancel(tr.t.Context())
	var players, starting sync.WaitGroup
	slow := relay(tr.t, 5*clusterSpeed*plans.Second, 0)
	starting.Add(herds)
	for i := range herds {
		h := herd{traffic: tr, client: client.New(c.connect(c.operatorSeed)), plan: slow, name: fmt.Sprint("s", i)}
		players.Go(func() {
			if err := h.tend(enough, (*slowRuns+i)/herds, starting.Done); err != nil {
				tr.t.Error(err)
			}
		})
	}
	started := make(chan struct{})
	go func() {
		starting.Wait()
		close(started)
	}()
	dock := day{sharedDock(tr.t), trucks, (*traffic).useDock}
	days := []day{dock, dock, changingFleet(tr.t)}
	for slot := range sideBySide {
		daemon := client.New(c.connect(c.operatorSeed))
		random := rand.New(rand.NewPCG(*faultSeed, uint64(slot+1)))
		players.Go(func() {
			if slot%len(days) == len(days)-1 { // The earlier release knows no handovers.
				select {
				case <-converted:
				case <-enough.Done():
				}
			}
			for n := 0; enough.Err() == nil; n++ {
				run := client.RunID(fmt.Sprintf("r%d-%d", slot, n))
				ctx, cancel := context.WithTimeout(tr.t.Context(), 5*testbed.Patience)
				if err := tr.play(ctx, daemon, run, days[slot%len(days)], random); err != nil {
					tr.t.Errorf("run %s: %v", run, err)
					stop()
				}
				cancel()
			}
		})
	}
	return started, func() {
		stop()
		players.Wait()
	}
}
