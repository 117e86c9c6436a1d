package search

// Meter is a budget of search steps. Counting steps rather than seconds makes every run of the same search stop at
// the same place.
type Meter struct {
	// Left can fall below zero, since a search stops only where it safely can.
	Left int64
	// Stop, if set, ends the search when it is closed.
	Stop <-chan struct{}
}

// Unlimited is a budget that no search uses up.
const Unlimited = 1 << 60

// Spent reports whether the search must stop.
func (m *Meter) Spent() bool { return m.Left <= 0 || m.Stop != nil && m.stopped() }

// Limit runs work with at most the given steps left. Only those that it takes are deducted.
func (m *Meter) Limit(steps int64, work func()) {
	withheld := max(0, m.Left-steps)
	m.Left -= withheld
	work()
	m.Left += withheld
}

func (m *Meter) stopped() bool {
	select {
	case <-m.Stop:
		return true
	default:
		return false
	}
}
