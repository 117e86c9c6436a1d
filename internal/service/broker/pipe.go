package broker

import (
	"net"
	"slices"
	"sync"
	"time"
)

// maxBuffered is how much may wait in a bufferedPipe before a write blocks.
const maxBuffered = 4 << 20

// maxWriteBytes keeps the server's read buffer small. The server doubles that buffer whenever a read
// fills it, and halves it after a few that do not.
const maxWriteBytes = 8<<10 - 1

// bufferedPipe lets a write return before the server has read it, as on a socket. The
// client writes under the lock of its connection, and every step would queue up behind that.
type bufferedPipe struct {
	net.Conn

	mu      sync.Mutex
	changed sync.Cond
	waiting []byte
	fault   error
}

func buffered(pipe net.Conn) net.Conn {
	p := &bufferedPipe{Conn: pipe}
	p.changed.L = &p.mu
	go p.flushLoop()
	return p
}

func (p *bufferedPipe) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.fault == nil && len(p.waiting) > maxBuffered {
		p.changed.Wait()
	}
	if p.fault != nil {
		return 0, p.fault
	}
	p.waiting = append(p.waiting, data...)
	p.changed.Broadcast()
	return len(data), nil
}

// SetWriteDeadline does nothing, since the server in this process ends the pipe when it stops.
func (p *bufferedPipe) SetWriteDeadline(time.Time) error { return nil }

// Close lets what is waiting go out first.
func (p *bufferedPipe) Close() error {
	p.fail(net.ErrClosed)
	return p.SetDeadline(time.Now().Add(time.Second))
}

func (p *bufferedPipe) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = err
	p.changed.Broadcast()
}

func (p *bufferedPipe) flushLoop() {
	defer p.Conn.Close()
	for data := p.take(nil); len(data) > 0; data = p.take(data) {
		for piece := range slices.Chunk(data, maxWriteBytes) {
			if _, err := p.Conn.Write(piece); err != nil {
				p.fail(err)
				return
			}
		}
	}
}

// take swaps what is waiting for a spent buffer. It returns nothing once the pipe is closed.
func (p *bufferedPipe) take(spent []byte) (data []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.fault == nil && len(p.waiting) == 0 {
		p.changed.Wait()
	}
	data, p.waiting = p.waiting, spent[:0]
	p.changed.Broadcast()
	return data
}
