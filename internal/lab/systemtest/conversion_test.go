//go:build unix

package systemtest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/journal"
)

var conversionCount = flag.Int("conversions", 3, "how many conversions are killed again and again")

const beginsToConvert, hasConverted = "converting the journal", "converted the journal"

// inherit takes over what clients saw of the earlier release.
func (tr *traffic) inherit(m manifest) {
	for id, run := range m.Runs {
		tr.note(id, func(e *evidence) {
			e.events, e.amendments, e.overheard = run.Events, run.Amendments, append(e.overheard, run.Records...)
			for event, at := range run.Acknowledged {
				e.acknowledged[event] = at
			}
		})
	}
}

// goOn checks that the finished runs are as they were, and drives the others to their ends.
func (tr *traffic) goOn(c *client.Client, m manifest) {
	t := tr.t
	ctx, cancel := context.WithTimeout(t.Context(), 2*testbed.Patience)
	defer cancel()
	for id, run := range m.Runs {
		status := testbed.Must(c.Status(ctx, id))(t)
		if finished := run.Export != ""; status.State.Over() != finished {
			t.Errorf("run %s is %s", id, status.State)
		} else if export := testbed.Must(c.Export(ctx, id))(t); finished && !hasAllOf(t, export, run.Export) {
			t.Errorf("run %s exports\n%s\nand did\n%s", id, export, run.Export)
		}
		// The trucks repeat every report, and must get the receipts that they had.
		succeed(t, tr.drive(ctx, c, status, day{trucks: run.Trucks, obey: (*traffic).obeyAtOnce}, rand.New(rand.NewPCG(0, 0))))
		tr.note(id, func(e *evidence) {
			for event, at := range run.Acknowledged {
				if e.acknowledged[event] != at {
					t.Errorf("run %s: %s was at %d, and is at %d", id, event, at, e.acknowledged[event])
				}
			}
		})
	}
}

// hasAllOf allows an export the fields that later releases have added.
func hasAllOf(t *testing.T, export []byte, earlier string) bool {
	var got, want map[string]json.RawMessage
	succeed(t, errors.Join(json.Unmarshal(export, &got), json.Unmarshal([]byte(earlier), &want)))
	for field := range want {
		if !bytes.Equal(got[field], want[field]) {
			return false
		}
	}
	return true
}

// checkConverted goes on with the golden runs, and returns the stream of their records.
func checkConverted(t *testing.T, conn *nats.Conn, m manifest) jetstream.Stream {
	c, js, tr := client.New(conn), testbed.Must(jetstream.New(conn))(t), newTraffic(t)
	tr.inherit(m)
	tr.goOn(c, m)
	stream := testbed.Must(js.Stream(t.Context(), recordsStream))(t)
	for run, found := range tr.judge(stream) {
		if e := tr.seen[run]; len(found) > 0 || len(e.stored) != len(e.followed[""]) {
			t.Errorf("run %s has %d records, and %d are stored: %v", run, len(e.followed[""]), len(e.stored), found)
		}
	}
	testbed.Eventually(t, "each run is listed once", func() bool {
		return len(testbed.Must(c.List(t.Context(), client.ListRequest{Finished: true}))(t).Runs) == len(m.Runs)
	})
	for _, name := range []string{earlierJournal, earlierIndex, earlierRoster} {
		if _, err := js.Stream(t.Context(), name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			t.Errorf("%s is left: %v", name, err)
		}
	}
	return stream
}

func checkBackOffice(t *testing.T, stream jetstream.Stream, m manifest) {
	office := testbed.Must(stream.Consumer(t.Context(), backOffice))(t)
	for want, last := m.Consumed+1, testbed.Must(stream.Info(t.Context()))(t).State.LastSeq; want <= last; want++ {
		msg := testbed.Must(office.Next())(t)
		if got := testbed.Must(msg.Metadata())(t).Sequence.Stream; got != want || !strings.HasPrefix(msg.Subject(), "dispatch.") {
			t.Fatalf("the back office gets %d on %s, not %d", got, msg.Subject(), want)
		}
		succeed(t, msg.Ack())
	}
}

// awaitLog looks more often than Eventually, since a conversion takes milliseconds.
func awaitLog(t *testing.T, p *testbed.Process, texts ...string) {
	said := func(text string) bool { return strings.Contains(p.Stderr.String(), text) }
	for deadline := time.Now().Add(testbed.Patience); !slices.ContainsFunc(texts, said); time.Sleep(100 * time.Microsecond) {
		if p.Exited() || time.Now().After(deadline) {
			t.Fatalf("the log has none of %q:\n%s", texts, &p.Stderr)
		}
	}
}

func TestEarlierDataOpensWholeHoweverOftenTheDaemonIsKilled(t *testing.T) {
	binary := buildDispatcher(t)
	dir, m := unpackGolden(t)
	began := time.Now()
	daemon := serveAlone(t, binary, dir)
	awaitLog(t, daemon, beginsToConvert)
	opening := time.Since(began)
	conn, _ := dial(t, daemon.Serving(t).NATS)
	converting := time.Since(began) - opening
	checkBackOffice(t, checkConverted(t, conn, m), m)
	daemon.Kill()

	for round := range *conversionCount {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			random := rand.New(rand.NewPCG(*faultSeed, uint64(round)))
			dir, m := unpackGolden(t)
			var daemons []*testbed.Process
			serve := func() *testbed.Process {
				daemons = append(daemons, serveAlone(t, binary, dir))
				return daemons[len(daemons)-1]
			}
			defer func() {
				for i := 0; t.Failed() && i < len(daemons); i++ {
					t.Logf("daemon %d:\n%s", i, &daemons[i].Stderr)
				}
			}()
			// The kills come later and later: while streams are made, runs copied, and runs resumed.
			const steps = 8
			within := func(span time.Duration, step int) time.Duration {
				return time.Duration((float64(step) + random.Float64()) / steps * float64(span))
			}
			for step := range steps {
				daemon := serve()
				for end := time.Now().Add(within(opening, step)); time.Now().Before(end) && !strings.Contains(daemon.Stderr.String(), beginsToConvert); {
					time.Sleep(100 * time.Microsecond)
				}
				daemon.Kill()
			}
			interrupted := 0
			for step, served := 0, false; !served; step++ {
				daemon := serve()
				awaitLog(t, daemon, beginsToConvert, `"serving"`)
				time.Sleep(within(converting, step))
				daemon.Kill()
				log := daemon.Stderr.String()
				if served = strings.Contains(log, `"serving"`); strings.Contains(log, beginsToConvert) && !strings.Contains(log, hasConverted) {
					interrupted++
				}
			}
			t.Logf("%d kills fell within the conversion", interrupted)
			conn, _ := dial(t, serve().Serving(t).NATS)
			checkBackOffice(t, checkConverted(t, conn, m), m)
		})
	}
}

func TestDaemonsThatStartAtOnceConvertACluster(t *testing.T) {
	c := startServers(t)
	m := c.loadGolden()
	c.startDaemons()
	c.awaitHealth()
	checkConverted(t, c.connect(c.daemonSeed), m)
}

func TestDaemonRefusesToStartBesideAnEarlierOne(t *testing.T) {
	binary := buildDispatcher(t)
	dir, m := unpackGolden(t)
	url := openStore(t, dir).ClientURL()
	conn, js := dial(t, url)
	join := func(binary string) *testbed.Process {
		return testbed.Start(t, nil, binary, "serve", "--nats", url, "--http", "127.0.0.1:0", "--quiet", "--retain", forEver)
	}
	var stopEarlier func()
	if *earlierBinary == "" {
		// An earlier daemon shows that it lives by answering pings.
		pings := testbed.Must(conn.Subscribe("dispatcher.peer.*.ping", func(ping *nats.Msg) { _ = ping.Respond(nil) }))(t)
		succeed(t, conn.Flush())
		stopEarlier = func() { succeed(t, errors.Join(pings.Unsubscribe(), conn.Flush())) }
	} else {
		earlier := join(*earlierBinary)
		earlier.Serving(t)
		stopEarlier = func() {
			earlier.Signal(syscall.SIGTERM)
			earlier.Wait(t)
		}
	}
	refused := join(binary)
	if status := refused.Wait(t); status != 2 || !strings.Contains(refused.Stderr.String(), "Stop every earlier daemon") {
		t.Errorf("status %d:\n%s", status, &refused.Stderr)
	}
	earlierConfig := testbed.Must(js.Stream(t.Context(), earlierJournal))(t).CachedInfo().Config
	if !slices.Contains(earlierConfig.Subjects, "dispatcher.journal.run.*") {
		t.Errorf("the earlier daemon's journal was changed to %v", earlierConfig.Subjects)
	}

	stopEarlier()
	// An earlier daemon that comes between the first step of a conversion and its last deletes messages.
	testbed.Must(journal.Open(t.Context(), conn, journal.Options{Replicas: 1, Shards: 1, Retain: time.Hour}))(t).Close(t.Context())
	frozen := testbed.Must(js.Stream(t.Context(), earlierJournal))(t)
	if frozen.DeleteMsg(t.Context(), frozen.CachedInfo().State.LastSeq) == nil || frozen.Purge(t.Context()) == nil {
		t.Error("the earlier journal can be deleted from")
	}
	join(binary).Serving(t)
	// An earlier daemon begins by making its journal, and gives up on this refusal.
	const subjectsOverlap = 10065
	_, err := js.CreateStream(t.Context(), earlierConfig)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); !ok || refusal.ErrorCode != subjectsOverlap {
		t.Errorf("making the earlier journal again: %v", err)
	}
	if *earlierBinary != "" {
		late := join(*earlierBinary)
		if status := late.Wait(t); status == 0 || !strings.Contains(late.Stderr.String(), "overlap") {
			t.Errorf("an earlier daemon ends with status %d:\n%s", status, &late.Stderr)
		}
		t.Logf("an earlier daemon says: %s", &late.Stderr)
	}
	checkConverted(t, conn, m)
}
