// Package client starts runs, reports events and follows orders over NATS.
//
// Every request is safe to repeat, and the client repeats it through restarts
// and failovers until it is answered or its context ends. A context without a
// deadline gets one of [DefaultTimeout].
package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/internal/wire"
)

// DefaultTimeout is how long a request is tried if its context has no deadline.
const DefaultTimeout = time.Minute

const (
	// quick and slow are how long to wait for an answer before asking again as
	// well: the first request may have gone to a daemon that has just died.
	quick = 500 * time.Millisecond
	slow  = 3 * time.Second
	// The pause after a temporary refusal doubles from the first to the longest.
	firstPause   = 10 * time.Millisecond
	longestPause = 500 * time.Millisecond

	maxReplyBytes = 1 << 30
)

// Client talks to the daemons on one NATS system. It is safe for concurrent use.
type Client struct{ conn *nats.Conn }

// New returns a client on a connection, which the caller closes. Connect with
// nats.MaxReconnects(-1) to ride out an outage of any length.
func New(conn *nats.Conn) *Client { return &Client{conn} }

// ask sends a request as JSON and reads the reply.
func ask[Reply, Request any](ctx context.Context, c *Client, to wire.Address, request Request, patience time.Duration) (Reply, error) {
	body, err := json.Marshal(request)
	if err != nil {
		var none Reply
		return none, err
	}
	return send[Reply](ctx, c, to, &nats.Msg{Data: body}, patience)
}

func send[Reply any](ctx context.Context, c *Client, to wire.Address, request *nats.Msg, patience time.Duration) (reply Reply, err error) {
	if err := checkNames(to.Run, to.Agent); err != nil && to.Verb != wire.List {
		return reply, err
	}
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, DefaultTimeout)
		defer cancel()
	}
	request.Subject = wire.APIPrefix + to.Path()
	if err := wire.Pack(ctx, c.conn, request); err != nil {
		return reply, unavailable(err)
	}
	answer, err := c.retry(ctx, request, patience)
	if err != nil {
		return reply, err
	}
	body, err := wire.Unpack(ctx, c.conn, answer, maxReplyBytes)
	if err != nil {
		return reply, unavailable(err)
	}
	if err := json.Unmarshal(body, &reply); err != nil {
		return reply, fmt.Errorf("reading the daemon's reply: %w", err)
	}
	return reply, nil
}

// retry repeats a request until it has an answer that is not a temporary refusal. Earlier attempts
// stay open, so a slow answer is as good as a quick one.
func (c *Client) retry(ctx context.Context, request *nats.Msg, patience time.Duration) (*nats.Msg, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type outcome struct {
		answer *nats.Msg
		err    error
	}
	outcomes := make(chan outcome)
	attempt := func() {
		// An attempt that nobody will answer must not stay open for ever.
		open, cancel := context.WithTimeout(ctx, 100*patience)
		defer cancel()
		answer, err := c.request(open, request)
		select {
		case outcomes <- outcome{answer, err}:
		case <-ctx.Done():
		}
	}
	go attempt()
	again := time.NewTimer(patience)
	defer again.Stop()
	var last error = unavailable(errors.New("no answer in time"))
	for pause := firstPause; ; {
		select {
		case <-again.C:
			go attempt()
			again.Reset(patience)
		case got := <-outcomes:
			if errors.Is(got.err, context.DeadlineExceeded) || errors.Is(got.err, context.Canceled) {
				continue
			}
			if !isTemporary(got.err) || c.conn.IsClosed() {
				return got.answer, got.err
			}
			last = got.err
			again.Reset(pause)
			pause = min(2*pause, longestPause)
		case <-ctx.Done():
			return nil, &gaveUpError{last, ctx.Err()}
		}
	}
}

// request makes one attempt, and turns a refusal into an error.
func (c *Client) request(ctx context.Context, request *nats.Msg) (*nats.Msg, error) {
	answer, err := c.conn.RequestMsgWithContext(ctx, request)
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, nats.ErrNoResponders):
		return nil, unavailable(errors.New("none is connected to NATS"))
	case err != nil:
		return nil, unavailable(err)
	case answer.Header.Get(wire.ErrorHeader) == "":
		return answer, nil
	}
	var refusal Refusal
	if err := json.Unmarshal(answer.Data, &refusal); err != nil || refusal.Error == nil {
		code := answer.Header.Get(wire.ErrorHeader)
		return nil, &Error{Code: Code(code), Message: "refused: " + code}
	}
	return nil, refusal.Error
}

func isTemporary(err error) bool { return errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBusy) }

func unavailable(cause error) *Error {
	return &Error{Code: ErrUnavailable, Message: "no daemon could be reached: " + cause.Error()}
}

// gaveUpError wraps both the last temporary refusal and the context's error.
type gaveUpError struct{ last, ended error }

func (e *gaveUpError) Error() string   { return e.last.Error() }
func (e *gaveUpError) Unwrap() []error { return []error{e.last, e.ended} }

func checkNames(run, agent string) error {
	switch {
	case !wire.ValidName(run):
		return &Error{Code: ErrInvalid, Message: fmt.Sprintf("run id %q must be %s", run, wire.NameRule)}
	case agent != "" && !wire.ValidName(agent):
		return &Error{Code: ErrInvalid, Message: fmt.Sprintf("agent %q must be %s", agent, wire.NameRule)}
	}
	return nil
}
