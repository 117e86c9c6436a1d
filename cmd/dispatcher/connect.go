package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// connection holds the flags of a command that talks to a daemon.
type connection struct {
	url         string
	credentials broker.Credentials
	timeout     time.Duration
	asJSON      bool
}

// connectionFlags adds --nats and the credentials.
func connectionFlags(cmd *cobra.Command) *connection {
	c := &connection{}
	cmd.Flags().StringVar(&c.url, "nats", nats.DefaultURL, "`URL` of the NATS server, or several with commas")
	credentialFlags(cmd, &c.credentials)
	cmd.Flags().StringVar(&c.credentials.InboxPrefix, "inbox-prefix", "", "`SUBJECT` under which this user may get replies (default _INBOX)")
	return c
}

// requestFlags adds --timeout to the connection's flags.
func requestFlags(cmd *cobra.Command) *connection {
	c := connectionFlags(cmd)
	cmd.Flags().DurationVar(&c.timeout, "timeout", 10*time.Second, "keep trying for this long")
	return c
}

// replyFlags adds --json to a request's flags.
func replyFlags(cmd *cobra.Command) *connection {
	c := requestFlags(cmd)
	cmd.Flags().BoolVar(&c.asJSON, "json", false, "write JSON")
	return c
}

func credentialFlags(cmd *cobra.Command, c *broker.Credentials) {
	flags := cmd.Flags()
	flags.StringVar(&c.Creds, "creds", "", "NATS credentials `FILE`")
	flags.StringVar(&c.NKey, "nkey", "", "`FILE` with an NKey seed")
	flags.StringVar(&c.Token, "token", "", "NATS `TOKEN`; DISPATCHER_TOKEN keeps it out of the process list")
	flags.StringVar(&c.Cert, "tls-cert", "", "`FILE` with this side's certificate")
	flags.StringVar(&c.Key, "tls-key", "", "`FILE` with the key of that certificate")
	flags.StringVar(&c.CA, "tls-ca", "", "`FILE` with the authority that signs the other side's certificate")
	cmd.MarkFlagsMutuallyExclusive("creds", "nkey", "token")
}

// open connects, and waits up to three seconds for a server that is just starting.
func (c *connection) open() (_ *client.Client, closeIt func(), _ error) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	return c.openWithin(ctx)
}

func (c *connection) openWithin(ctx context.Context) (_ *client.Client, closeIt func(), _ error) {
	conn, err := broker.Connect(c.url, c.credentials)
	for errors.Is(err, nats.ErrNoServers) && ctx.Err() == nil {
		time.Sleep(100 * time.Millisecond)
		conn, err = broker.Connect(c.url, c.credentials)
	}
	if err != nil {
		return nil, nil, remoteError(err)
	}
	return client.New(conn), conn.Close, nil
}

// use connects, and calls work with a context that ends at --timeout.
func (c *connection) use(cmd *cobra.Command, work func(context.Context, *client.Client) error) error {
	ctx, cancel := within(cmd.Context(), c.timeout)
	defer cancel()
	daemon, closeIt, err := c.openWithin(ctx)
	if err != nil {
		return err
	}
	defer closeIt()
	err = work(ctx, daemon)
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Conflict != nil && c.asJSON {
		return cmp.Or(writeJSON(cmd, client.Refusal{Error: refusal}), error(exitFailed))
	}
	return remoteError(err)
}

// startOf returns the plan's own start, for clock times, if a daemon tells it within a second. An
// agent may not ask for it, and gets the zero time.
func startOf(ctx context.Context, c *client.Client, run client.RunID, agent plans.Agent) time.Time {
	if agent != "" {
		return time.Time{}
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	status, _ := c.Status(ctx, run)
	return status.Starts
}

// remoteError gives a daemon's refusal its exit status.
func remoteError(err error) error {
	code, _ := errors.AsType[client.Code](err)
	switch {
	case code == client.ErrInfeasible:
		return exitFailed.because(err)
	case code == client.ErrUnavailable, code == client.ErrBusy, code == client.ErrUndecided, code == client.ErrInternal,
		errors.Is(err, broker.ErrUnreachable):
		return exitUndecided.because(err)
	}
	return err
}

func writeJSON[Reply any](cmd *cobra.Command, reply Reply) error {
	return json.NewEncoder(cmd.OutOrStdout()).Encode(reply)
}

// say writes a daemon's reply as JSON, or a line about it for people.
func say[Reply any](cmd *cobra.Command, asJSON bool, reply Reply, format string, values ...any) error {
	if asJSON {
		return writeJSON(cmd, reply)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), present.Clean(fmt.Sprintf(format, values...)))
	return err
}
