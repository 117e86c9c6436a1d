//go:build unix

package systemtest

import (
	"context"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// fault breaks a node and returns how to mend it.
type fault struct {
	name  string
	cause func(*node) (mend func())
}

var daemonFaults = []fault{
	{"kill a daemon", kill},
	{"pause a daemon", pause},
	{"cut off a daemon", cutOff},
	{"reset a daemon's connection", reset},
	{"terminate a daemon", terminate},
}

func serverFaults() []fault {
	faults := []fault{{"kill a server", kill}, {"pause a server", pause}, {"cut off a server", cutOff}}
	if *smallDisks {
		faults = append(faults, fault{"fill a server's disk", fillDisk})
	}
	return faults
}

// fillDisk mends as the manual says: make room, and restart the server.
func fillDisk(n *node) func() {
	n.disk.fill()
	return func() {
		testbed.Eventually(n.disk.t, n.name+" finds its disk full", func() bool {
			n.disk.fill() // It may have deleted a file.
			time.Sleep(100 * time.Millisecond)
			return strings.Contains(n.process.Stderr.String(), "no space left")
		})
		n.disk.makeRoom()
		kill(n)()
	}
}

// refuseWrites makes the stream of a node's name act as a full one does. A limit on its
// bytes would not do: one that is set a moment too late deletes the oldest messages.
func (c *cluster) refuseWrites(js jetstream.JetStream) fault {
	limit := func(name string, size int32) {
		testbed.Eventually(c.t, name+" takes a new limit", func() bool {
			ctx, cancel := context.WithTimeout(c.t.Context(), time.Second)
			defer cancel()
			stream, err := js.Stream(ctx, name)
			if err == nil {
				config := stream.CachedInfo().Config
				config.MaxMsgSize = size
				_, err = js.UpdateStream(ctx, config)
			}
			return err == nil
		})
	}
	return fault{"have a stream refuse writes", func(n *node) func() {
		limit(n.name, 1)
		return func() { limit(n.name, -1) }
	}}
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
