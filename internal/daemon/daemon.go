// Package daemon runs plans in real time for clients on NATS.
package daemon

import (
	"context"

	"github.com/dispatcher/dispatcher/client"
)

// Daemon holds its share of the runs.
type Daemon struct{}

// Start brings a daemon up, and returns once it takes requests. ctx limits only that.
func Start(ctx context.Context, config Config) (*Daemon, error) {
	_ = config.check()
	panic("in progress")
}

// Client returns a client on the daemon's own connection.
func (d *Daemon) Client() *client.Client { panic("in progress") }

// NATSURL is where clients connect.
func (d *Daemon) NATSURL() string { panic("in progress") }

// HTTPURL is where the operators' page is, or empty.
func (d *Daemon) HTTPURL() string { panic("in progress") }

// Close drains the daemon and stops it.
func (d *Daemon) Close() { panic("in progress") }
