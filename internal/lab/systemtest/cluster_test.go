//go:build unix

package systemtest

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
)

const clusterSize = 3

// clusterSpeed makes a second of a run last a millisecond, so that a fleet's day has its real times.
const clusterSpeed = 1000

// node is a server or a daemon, and the links that can cut it off.
type node struct {
	name    string
	start   func() *testbed.Process
	process *testbed.Process
	links   []*testbed.Link
	// address is a server's for clients, and disk has its data.
	address string
	disk    disk
}

// cluster is three servers set up by deploy/nats, and three daemons.
type cluster struct {
	t                testing.TB
	servers, daemons []*node
	ca, key          string
	// binary is what a daemon runs when it next starts, and logs where the processes' logs go.
	binary, logs string
	// flags override the daemons' usual ones.
	flags []string
	// Daemons may do anything; operators only what users.conf allows.
	daemonSeed, operatorSeed string
}

// startServers returns a cluster whose daemons have yet to start.
func startServers(t testing.TB) *cluster {
	c := &cluster{t: t, binary: buildDispatcher(t), logs: keepLogsOnFailure(t)}
	c.ca, c.key = testbed.Certificate(t)
	var users [3]string
	c.daemonSeed, users[0] = testbed.NKey(t)
	c.operatorSeed, users[1] = testbed.NKey(t)
	_, users[2] = testbed.NKey(t)
	c.addServers([]string{"DAEMON_NKEY=" + users[0], "OPERATOR_NKEY=" + users[1], "TRUCK7_NKEY=" + users[2]})
	c.addDaemons()
	for _, n := range c.servers {
		n.process = n.start()
	}
	for i := range c.servers {
		testbed.Eventually(t, "a server listens", func() bool {
			return strings.Contains(c.servers[i].process.Stderr.String(), "Server is ready")
		})
	}
	return c
}

func (c *cluster) startDaemons() {
	for _, n := range c.daemons {
		n.process = n.start()
	}
}

// keepLogsOnFailure returns a directory that outlives a test that fails.
func keepLogsOnFailure(t testing.TB) string {
	dir := testbed.Must(os.MkdirTemp("", "dispatcher-logs-"))(t) //nolint:usetesting // It must outlive the test.
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the logs of all processes are in %s", dir)
		} else {
			succeed(t, os.RemoveAll(dir))
		}
	})
	return dir
}

func (c *cluster) addServers(users []string) {
	var routes []string
	for i := range clusterSize {
		c.servers = append(c.servers, &node{name: fmt.Sprint("n", i+1), address: testbed.FreeAddress(c.t)})
		routes = append(routes, testbed.FreeAddress(c.t))
	}
	// Servers tell each other an address that leads nowhere, so that routes go only through the links.
	nowhere := testbed.NewLink(c.t, routes[0])
	nowhere.Cut()
	for i, n := range c.servers {
		env := append([]string{serverRole + "=" + nowhere.Address}, users...)
		set := func(name, value string) { env = append(env, name+"="+strconv.Quote(value)) }
		set("NATS_NAME", n.name)
		set("NATS_LISTEN", n.address)
		set("NATS_CLUSTER", routes[i])
		n.disk = newDisk(c.t)
		set("NATS_STORE", n.disk.dir)
		set("NATS_CERT", c.ca)
		set("NATS_KEY", c.key)
		set("NATS_CA", c.ca)
		for step := 1; step < clusterSize; step++ {
			peer := (i + step) % clusterSize
			link := testbed.NewLink(c.t, routes[peer])
			n.links, c.servers[peer].links = append(n.links, link), append(c.servers[peer].links, link)
			set(fmt.Sprint("NATS_ROUTE_", step), "nats-route://"+link.Address)
		}
		n.start = func() *testbed.Process { return c.launch(n, env, os.Args[0]) }
	}
}

func (c *cluster) addDaemons() {
	for i := range clusterSize {
		n := &node{name: fmt.Sprint("d", i+1)}
		var urls []string
		for _, server := range c.servers {
			link := testbed.NewLink(c.t, server.address)
			n.links, urls = append(n.links, link), append(urls, "tls://"+link.Address)
		}
		n.start = func() *testbed.Process {
			return c.launch(n, nil, c.binary, append([]string{"serve", "--name", n.name, "--nats", strings.Join(urls, ","), "--replicas", "3",
				"--nkey", c.daemonSeed, "--tls-ca", c.ca, "--http", "127.0.0.1:0", "--quiet", "--log-level", "debug",
				"--speed", fmt.Sprint(clusterSpeed), "--warn-lead", "200s", "--clock-skew", "1h", "--retain", forEver}, c.flags...)...)
		}
		c.daemons = append(c.daemons, n)
	}
}

// launch starts a node's process. Its log follows those of the node's earlier ones.
func (c *cluster) launch(n *node, env []string, program string, args ...string) *testbed.Process {
	process := testbed.Start(c.t, env, program, args...)
	path := filepath.Join(c.logs, n.name+".log")
	c.t.Cleanup(func() {
		if c.t.Failed() {
			later, _ := os.ReadFile(path) // Cleanups run latest first.
			succeed(c.t, os.WriteFile(path, append([]byte(process.Stderr.String()), later...), 0o666))
		}
	})
	return process
}

// awaitHealth waits until every daemon is ready and knows the others. If one never is, it
// has every process write its stacks to its log.
func (c *cluster) awaitHealth() {
	c.t.Helper()
	for _, n := range c.daemons {
		deadline := time.Now().Add(testbed.Patience)
		for why := c.ailment(n); why != ""; why = c.ailment(n) {
			if time.Now().After(deadline) {
				c.dumpStacks()
				c.t.Fatalf("%s is not ready: %s", n.name, why)
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
}

// supervise starts the daemons again that could not reach NATS, as systemd would.
func (c *cluster) supervise() {
	const unreachable = 3
	for _, n := range c.daemons {
		if !n.process.Exited() {
			continue
		}
		if status := n.process.Wait(c.t); status != unreachable {
			c.t.Fatalf("%s has ended with status %d", n.name, status)
		}
		n.process = n.start()
	}
}

// ailment says why a daemon is not ready, or is empty.
func (c *cluster) ailment(n *node) string {
	c.supervise()
	if !strings.Contains(n.process.Stderr.String(), `"serving"`) {
		return "it does not serve yet"
	}
	site := n.process.Serving(c.t).HTTP
	if status, why := testbed.Get(c.t, site+"/readyz"); status != http.StatusOK {
		return why
	}
	if seen := testbed.Scrape(c.t, site)["dispatcher_daemons"]; seen != clusterSize {
		return fmt.Sprint("it sees ", seen, " daemons")
	}
	return ""
}

func (c *cluster) dumpStacks() {
	for _, n := range slices.Concat(c.daemons, c.servers) {
		n.process.Signal(syscall.SIGQUIT)
		n.process.Wait(c.t)
	}
}

// connect joins the given servers, or any of them.
func (c *cluster) connect(seed string, servers ...*node) *nats.Conn {
	if len(servers) == 0 {
		servers = c.servers
	}
	var urls []string
	for _, n := range servers {
		urls = append(urls, "tls://"+n.address)
	}
	var conn *nats.Conn
	testbed.Eventually(c.t, "a server takes a client", func() bool {
		conn, _ = broker.Connect(strings.Join(urls, ","), broker.Credentials{NKey: seed, CA: c.ca})
		return conn != nil
	})
	c.t.Cleanup(conn.Close)
	return conn
}
