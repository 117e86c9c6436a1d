//go:build unix

package systemtest

import (
	"context"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/client"
)

// sampleRuns returns some live runs of a daemon, enough to have one of each of its shards.
func sampleRuns(ctx context.Context, c *client.Client, daemon *node) (runs []client.RunID) {
	const enough = 20
	listing, _ := c.List(ctx, client.ListRequest{})
	for _, status := range listing.Runs {
		if strings.HasPrefix(status.Owner, daemon.name) && len(runs) < enough {
			runs = append(runs, status.Run)
		}
	}
	return runs
}

// movedFrom reports whether other daemons answer for all the runs before ctx ends. It asks
// for all at once, since a daemon that hangs swallows its share of the requests.
func movedFrom(ctx context.Context, c *client.Client, daemon *node, runs []client.RunID) bool {
	moved := make(chan bool)
	for _, run := range runs {
		go func() {
			for ctx.Err() == nil {
				asking, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
				status, err := c.Status(asking, run)
				if cancel(); err == nil && !strings.HasPrefix(status.Owner, daemon.name) {
					break
				}
				time.Sleep(20 * time.Millisecond)
			}
			moved <- ctx.Err() == nil
		}()
	}
	all := true
	for range runs {
		all = <-moved && all
	}
	return all
}
