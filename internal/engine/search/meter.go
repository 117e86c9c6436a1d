package search

// Meter counts down the steps that a search may still take. Steps, unlike
// seconds, make every run of the same search stop at the same place.
type Meter struct {
	// Left falls below zero, since a search stops only where it safely can.
	Left int64
	// Stop, if set, ends the search when it is closed.
	Stop <-chan struct{}
}

// Unlimited is more steps than any search lives to take.
const Unlimited = 1 << 60

// Spent reports whether the search must stop.
func (m *Meter) Spent() bool { return m.Left <= 0 || m.Stop != nil && m.stopped() }

func (m *Meter) stopped() bool {
	select {
	case <-m.Stop:
		return true
	default:
		return false
	}
}
