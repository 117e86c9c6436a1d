package dispatch

import (
	"fmt"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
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

// news says what has happened to a part since it last decided.
type news uint8

const (
	// nothingNew: it woke when it meant to.
	nothingNew news = iota
	// reported: a report came in, at the time that it tells of.
	reported
	// upset: a report or the wake came late, a fact changed, or this is the start.
	upset
)

// chooser is a policy at work on one part. It can only narrow what is live, so
// no policy can fire an event that no schedule backs.
type chooser interface {
	// choose may confine a feasible space to one labeling, and returns how long
	// each event must wait.
	choose(space *dtp.Space, at dtp.Moment, since news) dtp.Floors
	// relent is called if that leaves nothing to fire before the next report.
	// It reports whether it has opened the space again.
	relent(space *dtp.Space) bool
}

// unconfined is the chooser that delays nothing.
type unconfined struct{}

func (unconfined) choose(*dtp.Space, dtp.Moment, news) dtp.Floors { return nil }
func (unconfined) relent(*dtp.Space) bool                         { return false }
