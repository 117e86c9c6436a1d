//go:build unix

package systemtest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// openStore serves a data directory with no daemon.
func openStore(t testing.TB, dir string) *server.Server {
	s := testbed.Must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: dir, NoSigs: true}))(t)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(testbed.Patience) {
		t.Fatal("the server does not come up")
	}
	return s
}

// loadGolden gives the cluster the streams of the golden file, with each message in its place.
func (c *cluster) loadGolden() manifest {
	t := c.t
	dir, m := unpackGolden(t)
	_, from := dial(t, openStore(t, dir).ClientURL())
	to := testbed.Must(jetstream.New(c.connect(c.daemonSeed)))(t)
	for _, name := range []string{earlierJournal, earlierIndex, earlierRoster, recordsStream} {
		source := testbed.Must(from.Stream(t.Context(), name))(t)
		config := source.CachedInfo().Config
		config.Replicas = clusterSize
		testbed.Eventually(t, "the cluster makes "+name, func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			_, err := to.CreateStream(ctx, config)
			return err == nil
		})
		for position := range source.CachedInfo().State.LastSeq {
			msg, err := source.GetMsg(t.Context(), position+1)
			if errors.Is(err, jetstream.ErrMsgNotFound) && (name == earlierIndex || name == earlierRoster) {
				continue // Nothing refers to their positions.
			}
			succeed(t, err)
			copied := &nats.Msg{Subject: msg.Subject, Data: msg.Data, Header: nats.Header{}}
			for _, key := range []string{"Dispatcher-After", "Dispatcher-More", "Dispatcher-Rest", "Dispatcher-Previous", jetstream.MsgIDHeader} {
				if value := msg.Header.Get(key); value != "" {
					copied.Header.Set(key, value)
				}
			}
			testbed.Must(to.PublishMsg(t.Context(), copied, jetstream.WithRetryAttempts(40)))(t)
		}
	}
	return m
}
