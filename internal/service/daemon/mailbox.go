package daemon

import "sync"

const mailboxSize = 256

// mailbox queues a run's requests. The run has a goroutine only while there is something
// to do, since a hundred thousand sleeping stacks would be most of the memory.
type mailbox struct {
	mu       sync.Mutex
	requests []*request
	// roused asks the run to look at the clock, and awake is set while it has a goroutine.
	roused, awake bool
}

// post reports false if too many requests are waiting.
func (r *run) post(q *request) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.requests) >= mailboxSize {
		return false
	}
	r.requests = append(r.requests, q)
	r.awaken()
	return true
}

func (r *run) rouse() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.roused = true
	r.awaken()
}

func (r *run) awaken() {
	if !r.awake {
		r.awake = true
		r.daemon.runs.busy.Add(1)
		select {
		case r.daemon.runs.idle <- r:
		default:
			go r.daemon.runs.work(r)
		}
	}
}

// work serves a run, and then others if few goroutines wait for one. A new goroutine
// would spend a fifth of a step on growing its stack.
func (t *table) work(r *run) {
	const mostIdle = 128
	for {
		r.serve()
		if t.idlers.Add(1) > mostIdle {
			t.idlers.Add(-1)
			return
		}
		select {
		case r = <-t.idle:
			t.idlers.Add(-1)
		case <-t.daemon.ctx.Done():
			return
		}
	}
}

func (m *mailbox) asked() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.requests) > 0
}

// serve is what the run's goroutine does.
func (r *run) serve() {
	defer r.daemon.runs.busy.Add(-1)
	for {
		q, due := r.collect()
		if !due {
			return
		}
		r.attend(q)
	}
}

// collect returns no request for a look at the clock, which goes first so that no flood
// of requests keeps an event from firing.
func (m *mailbox) collect() (q *request, due bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.roused:
		m.roused = false
	case len(m.requests) > 0:
		q, m.requests[0], m.requests = m.requests[0], nil, m.requests[1:]
	default:
		m.requests, m.awake = nil, false
	}
	return q, m.awake
}
