package compile

import "sync"

// progress adds up the shares of parts that are compiled at once.
type progress struct {
	tell  func(float64)
	parts float64

	mu   sync.Mutex
	done float64
}

// part returns the function by which one part tells its own share done.
func (p *progress) part() func(float64) {
	var told float64
	return func(done float64) {
		done = min(done, 1)
		if p.tell == nil || !(done > told) {
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.done = p.done + done - told
		told = done
		p.tell(min(p.done/p.parts, 1))
	}
}
