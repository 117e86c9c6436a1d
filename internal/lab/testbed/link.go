package testbed

import (
	"net"
	"sync"
	"testing"
)

// Link is a TCP connection's way to a server, which a test can cut.
type Link struct {
	// Address is what to dial in place of the server.
	Address string

	mu      sync.Mutex
	changed *sync.Cond
	cut     bool
	conns   map[net.Conn]bool
}

// NewLink forwards connections to target until the test ends.
func NewLink(t testing.TB, target string) *Link {
	t.Helper()
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	l := &Link{Address: listener.Addr().String(), conns: map[net.Conn]bool{}}
	l.changed = sync.NewCond(&l.mu)
	t.Cleanup(func() {
		listener.Close()
		l.Reset()
		l.Mend()
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go l.carry(near, target)
		}
	}()
	return l
}

func (l *Link) carry(near net.Conn, target string) {
	l.await()
	far, err := net.Dial("tcp", target)
	if err != nil {
		near.Close()
		return
	}
	go l.copy(far, near)
	l.copy(near, far)
}

func (l *Link) copy(to, from net.Conn) {
	l.update(func() { l.conns[to] = true })
	defer l.update(func() { delete(l.conns, to) })
	defer to.Close()
	for buffer := make([]byte, 32<<10); ; {
		n, readErr := from.Read(buffer)
		l.await()
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}

func (l *Link) await() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.cut {
		l.changed.Wait()
	}
}

func (l *Link) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	l.changed.Broadcast()
}

// Cut holds back all traffic, and tells neither side.
func (l *Link) Cut() { l.update(func() { l.cut = true }) }

// Mend delivers what was held back, however stale.
func (l *Link) Mend() { l.update(func() { l.cut = false }) }

// Reset closes the open connections, and loses what was on its way.
func (l *Link) Reset() {
	l.update(func() {
		for conn := range l.conns {
			conn.Close()
		}
	})
}
