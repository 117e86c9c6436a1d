//go:build unix

package systemtest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

var (
	earlierBinary = flag.String("earlier", "", "a dispatcher of release 225ab9d, for the tests that can use one")
	rewriteGolden = flag.Bool("rewrite", false, "have the binary of -earlier write the golden data directory again")
)

const (
	// golden is a data directory that release 225ab9d was killed in, and a manifest of it.
	golden       = "testdata/225ab9d.tar.gz"
	manifestName = "manifest.json"
	// forEver keeps the golden file's finished runs on any later day.
	forEver = "876000h"

	recordsStream, earlierJournal, earlierIndex, earlierRoster = "DISPATCHER_RECORDS", "DISPATCHER_JOURNAL", "DISPATCHER_INDEX", "DISPATCHER_ROSTER"
	backOffice                                                 = "office"
)

// manifest is what clients saw of the earlier release.
type manifest struct {
	Runs map[client.RunID]earlierRun
	// Consumed is how many records the back office has acknowledged.
	Consumed uint64
}

type earlierRun struct {
	Trucks       []plans.Agent
	Events       []string
	Acknowledged map[string]int64
	Amendments   int
	Records      []string
	// Export is empty for a live run.
	Export string
}

// unpackGolden returns a fresh copy of the data directory.
func unpackGolden(t testing.TB) (dir string, m manifest) {
	dir = t.TempDir()
	files := tar.NewReader(testbed.Must(gzip.NewReader(bytes.NewReader(testbed.Must(os.ReadFile(golden))(t))))(t))
	for {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if path := filepath.Join(dir, testbed.Must(header, err)(t).Name); header.Typeflag == tar.TypeDir {
			succeed(t, os.MkdirAll(path, 0o700))
		} else {
			succeed(t, os.WriteFile(path, testbed.Must(io.ReadAll(files))(t), 0o600))
		}
	}
	succeed(t, json.Unmarshal(testbed.Must(os.ReadFile(filepath.Join(dir, manifestName)))(t), &m))
	return dir, m
}

func succeed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serveAlone starts a daemon with its embedded server.
func serveAlone(t *testing.T, binary, dir string, more ...string) *testbed.Process {
	args := []string{"serve", "--data", dir, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--quiet", "--retain", forEver}
	return testbed.Start(t, nil, binary, append(args, more...)...)
}

func dial(t testing.TB, url string) (*nats.Conn, jetstream.JetStream) {
	conn := testbed.Must(nats.Connect(url))(t)
	t.Cleanup(conn.Close)
	return conn, testbed.Must(jetstream.New(conn))(t)
}

func TestEarlierReleaseWritesTheGoldenFile(t *testing.T) {
	if !*rewriteGolden {
		t.Skip("give -rewrite and -earlier")
	}
	dir := t.TempDir()
	daemon := serveAlone(t, *earlierBinary, dir, "--speed", "1")
	conn, js := dial(t, daemon.Serving(t).NATS)
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	c, tr, m := client.New(conn), newTraffic(t), manifest{Runs: map[client.RunID]earlierRun{}, Consumed: 20}
	const all, timer = -1, 20 * plans.Millisecond
	short, huge := day{plan: relay(t, timer, 0), trucks: trucks[:1]}, day{plan: relay(t, timer, 17), trucks: trucks[:1]}
	tours := day{plan: testbed.Must(plans.ParseCompact("tours", []byte(`
unit: ms
travel:
  places: [depot, a, b]
  times: [[0, 3, 3], [3, 0, 3], [3, 3, 0]]
tours:
  - {truck: north, from: depot, stops: [{name: n1, place: a, service: 1}, {name: n2, place: b, service: 1}]}
  - {truck: south, from: depot, stops: [{name: s1, place: b, service: 1}, {name: s2, place: a, service: 1}]}
`)))(t), trucks: trucks}
	hold := &plans.Amendment{Holds: []plans.Hold{{Event: "leg3.go", Until: 300 * plans.Millisecond}}}
	for _, r := range []struct {
		id     client.RunID
		day    day
		change *plans.Amendment
		orders int
	}{
		{"finished", short, nil, all}, {"live", short, nil, 3}, {"fresh", short, nil, 0},
		{"amended", short, hold, 2}, {"amended-finished", short, hold, all},
		{"tours", tours, nil, 3}, {"tours-finished", tours, nil, all},
		{"huge", huge, nil, 1},
	} {
		status := testbed.Must(tr.start(ctx, c, r.id, r.day.plan))(t)
		if r.change != nil {
			succeed(t, tr.amend(ctx, c, r.id, *r.change))
		}
		for record, err := range c.Watch(ctx, r.id, 0) {
			if succeed(t, err); record.Type == dispatch.TypeFire && record.Agent != "office" {
				if r.orders == 0 {
					break
				}
				r.orders--
				succeed(t, tr.obeyAtOnce(ctx, c, status, record, nil))
			}
		}
		e := tr.seen[r.id]
		kept := earlierRun{Trucks: r.day.trucks, Events: e.events, Acknowledged: e.acknowledged, Amendments: e.amendments}
		if r.orders < 0 {
			kept.Export = string(testbed.Must(c.Export(ctx, r.id))(t))
		}
		m.Runs[r.id] = kept
	}
	stream := testbed.Must(js.Stream(ctx, recordsStream))(t)
	office := testbed.Must(stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: backOffice}))(t)
	for range m.Consumed {
		succeed(t, testbed.Must(office.Next())(t).DoubleAck(ctx))
	}
	for id, records := range readRecords(t, stream) {
		kept := m.Runs[id]
		kept.Records = records
		m.Runs[id] = kept
	}
	// The server writes a consumer's state behind.
	state := filepath.Join(dir, "jetstream/$G/streams", recordsStream, "obs", backOffice, "o.dat")
	testbed.Eventually(t, "the acknowledgements are on disk", func() bool {
		data, _ := os.ReadFile(state)
		return len(data) > 2 && uint64(data[2]) == m.Consumed
	})
	daemon.Kill()

	succeed(t, os.WriteFile(filepath.Join(dir, manifestName), testbed.Must(json.Marshal(m))(t), 0o600))
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	files := tar.NewWriter(zipped)
	succeed(t, errors.Join(files.AddFS(os.DirFS(dir)), files.Close(), zipped.Close()))
	succeed(t, os.WriteFile(golden, packed.Bytes(), 0o666))
}
