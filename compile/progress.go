package compile

import "sync"

// progress adds up the shares of parts that are compiled at once.
type progress struct {
	tell  func(float64)
	parts float64

	mu   sync.Mutex
	done float64
}

func newProgress(tell func(float64), parts int) *progress {
	return &progress{tell: tell, parts: float64(parts)}
}

// part returns the function by which one part tells its own share done.
func (p *progress) part() func(float64) {
	var told float64
	return func(done float64) {
		if done = min(done, 1); p.tell == nil || !(done > told) {
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.done, told = p.done+done-told, done
		p.tell(min(p.done/p.parts, 1))
	}
}
