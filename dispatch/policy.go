package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/part"
)

// Policy names a way to choose among live events.
type Policy string

// The policies.
const (
	// Earliest fires each event at the first instant at which it is live.
	Earliest Policy = "earliest"
	// Robust guards against the world's delays. It keeps to a controllable
	// labeling if it knows one, and otherwise to the one with most slack. On a
	// tour it follows the planned order until another promises fewer misses.
	Robust Policy = "robust"
)

// ParsePolicy returns the policy of the given name.
func ParsePolicy(name string) (Policy, error) {
	if p := Policy(name); p == Earliest || p == Robust {
		return p, nil
	}
	return "", fmt.Errorf("unknown policy %q: it is %s or %s", name, Robust, Earliest)
}

// chooser is a policy at work on one part. It can only narrow what is live, so
// no policy can fire an event that no schedule backs.
type chooser interface {
	// choose may confine a feasible space to one labeling, and returns how long
	// each event must wait.
	choose(space *dtp.Space, at dtp.Moment, news part.News) dtp.Floors
	// release is called if that leaves nothing to fire before the next report.
	// It reports whether it has opened the space to all labelings again.
	release(space *dtp.Space) bool
}

// earliestChooser is the chooser of policy Earliest. It delays nothing.
type earliestChooser struct{}

func (earliestChooser) choose(*dtp.Space, dtp.Moment, part.News) dtp.Floors { return nil }
func (earliestChooser) release(*dtp.Space) bool                             { return false }
