package main

import (
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// A limit on the size of the daemon's files fails its writes as a full disk does.
func TestAFullDiskIsRiddenOut(t *testing.T) {
	t.Parallel()
	d := serveOn(t, nil, "--data", t.TempDir(), "--json")
	limitFiles := func(bytes uint64) {
		if err := unix.Prlimit(d.ID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Skip("cannot limit the daemon's files:", err)
		}
	}
	d.command(0, "has started", "start", testbed.File(t, "r.yaml", []byte("events: [{name: back, observed: true}]")))
	limitFiles(1)
	d.command(3, "", "report", "r", "back", "--timeout", "1s")
	testbed.Eventually(t, "the daemon is not ready", func() bool {
		status, why := testbed.Get(t, d.HTTP+"/readyz")
		return status == http.StatusServiceUnavailable && strings.Contains(why, "journal")
	})
	if records := d.Stdout.String(); records != "" {
		t.Errorf("published without a journal: %s", records)
	}
	limitFiles(unix.RLIM_INFINITY)
	d.command(0, "back took place", "report", "r", "back", "--timeout", "1m")
	d.command(0, `"seq":2,"type":"done"`, "watch", "r", "--json")
}
