//go:build unix

package systemtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// serverRole, if set, makes this program a NATS server. It holds the address
// that the server tells its peers.
const serverRole = "SYSTEMTEST_NATS_ADVERTISE"

func TestMain(m *testing.M) {
	if advertise := os.Getenv(serverRole); advertise != "" {
		fmt.Fprintln(os.Stderr, runServer(advertise))
		os.Exit(1)
	}
	m.Run()
}

func runServer(advertise string) error {
	options, err := server.ProcessConfigFile("../../../deploy/nats/cluster.conf")
	if err != nil {
		return err
	}
	options.Cluster.Advertise = advertise
	// NATS puts a stream with one replica where there is most room, and in turn only if that is equal.
	options.JetStreamMaxStore = 16 << 30
	s, err := server.NewServer(options)
	if err != nil {
		return err
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	return nil
}

func buildDispatcher(t testing.TB) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), "dispatcher")
	if out, err := exec.Command("go", "build", "-o", binary, "../../../cmd/dispatcher").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return binary
}

// timings is a sample of durations.
type timings []time.Duration

func (s timings) quantile(q float64) time.Duration {
	if len(s) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)-1))].Round(10 * time.Microsecond)
}

func (s timings) String() string {
	return fmt.Sprintf("median %v, p99 %v, worst %v (n = %d)", s.quantile(0.5), s.quantile(0.99), s.quantile(1), len(s))
}
