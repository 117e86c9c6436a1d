//go:build unix

package systemtest

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/plans"
)

func TestDaemonAloneRecoversFromFullDisks(t *testing.T) {
	if !*smallDisks {
		t.Skip("needs to mount a disk: give -tmpfs")
	}
	d, tr := newDisk(t), newTraffic(t)
	at := serveAlone(t, buildDispatcher(t), d.dir).Serving(t)
	conn := testbed.Must(broker.Connect(at.NATS, broker.Credentials{}))(t)
	defer conn.Close()
	tr.overhear(conn)
	enough, stop := context.WithCancel(t.Context())
	var herds sync.WaitGroup
	defer herds.Wait()
	defer stop()
	for i := range 16 {
		h := herd{traffic: tr, client: client.New(conn), plan: relay(t, 100*plans.Millisecond, 0), name: fmt.Sprint("s", i)}
		herds.Go(func() {
			if err := h.tend(enough, 5, func() {}); err != nil {
				t.Error(err)
			}
		})
	}
	await := func(what string, want int) {
		testbed.Eventually(t, what, func() bool {
			status, _ := testbed.Get(t, at.HTTP+"/readyz")
			return status == want
		})
	}
	for range 5 {
		await("the daemon is ready", http.StatusOK)
		d.fill()
		await("the daemon finds its disk full", http.StatusServiceUnavailable)
		d.makeRoom()
	}
	stop()
	herds.Wait()
	await("the daemon is ready", http.StatusOK)
	for run, found := range tr.judge(testbed.Must(testbed.Must(jetstream.New(conn))(t).Stream(t.Context(), recordsStream))(t)) {
		if len(found) > 0 {
			t.Errorf("run %s: %v", run, found)
		}
	}
}
