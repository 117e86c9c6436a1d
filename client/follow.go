package client

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// After followCheck of silence, Follow and Watch check whether the last message was lost.
	followCheck = 5 * time.Second
	// followBacklog is how many messages wait for a slow reader. The rest are fetched later.
	followBacklog = 256
)

// Follow yields the records for one agent whose seq is above after, each once
// and in order, and ends with the run's done record. It is what a truck uses:
// it needs only that agent's own subjects, costs the server no consumer, and
// fetches what it missed while away. It waits for a run that has not started.
// An error is the last thing that it yields.
func (c *Client) Follow(ctx context.Context, run RunID, agent plans.Agent, after dispatch.Seq) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		f := follower{client: c, run: run, agent: agent, last: after, yield: yield}
		if err := f.follow(ctx); !errors.Is(err, errStop) {
			yield(Record{}, err)
		}
	}
}

// errStop ends an iteration without a fault: the run is over or the reader has left.
var errStop = errors.New("enough")

// follower is the state of one call of Follow or Watch. last is the seq that it has yielded last.
type follower struct {
	client *Client
	run    RunID
	agent  plans.Agent
	last   dispatch.Seq
	yield  func(Record, error) bool
}

func (f *follower) follow(ctx context.Context) error {
	if err := checkNames(string(f.run), string(f.agent)); err != nil {
		return err
	}
	if f.agent == "" || f.agent == wire.Everyone {
		return &Error{Code: ErrInvalid, Message: "Follow needs an agent; Watch yields all of a run's records"}
	}
	conn, live := f.client.conn, make(chan *nats.Msg, followBacklog)
	for _, subject := range []string{
		wire.RecordSubject(string(f.run), "*", string(f.agent)),
		wire.RecordSubject(string(f.run), string(dispatch.TypeDone), ""),
	} {
		subscription, err := conn.ChanSubscribe(subject, live)
		if err != nil {
			return unavailable(err)
		}
		defer subscription.Unsubscribe() //nolint:errcheck // It fails only if the connection is gone.
	}
	reconnected := conn.StatusChanged(nats.CONNECTED)
	defer conn.RemoveStatusListener(reconnected)

	check := time.NewTimer(followCheck)
	defer check.Stop()
	err := f.catchUp(ctx)
	for err == nil {
		check.Reset(followCheck)
		select {
		case msg := <-live:
			err = f.receive(ctx, msg)
		case <-reconnected:
			err = f.catchUp(ctx)
		case <-check.C:
			err = f.catchUp(ctx)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// receive delivers a live record if none is missing before it.
func (f *follower) receive(ctx context.Context, msg *nats.Msg) error {
	var record Record
	previous, err := strconv.ParseUint(msg.Header.Get(wire.PreviousHeader), 10, 64)
	if err == nil {
		err = json.Unmarshal(msg.Data, &record)
	}
	// The done record is for all agents, so its header cannot say what this one should have had.
	if err != nil || dispatch.Seq(previous) > f.last || record.Type == dispatch.TypeDone {
		return f.catchUp(ctx)
	}
	return f.deliver(record)
}

func (f *follower) catchUp(ctx context.Context) error {
	for {
		page, err := f.client.Records(ctx, f.run, f.agent, f.last)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, ErrNoRun) && f.last == 0:
			return nil
		case isTemporary(err) && !f.client.conn.IsClosed():
			continue
		case err != nil:
			return err
		}
		for _, record := range page.Records {
			if err := f.deliver(record); err != nil {
				return err
			}
		}
		switch {
		case page.More:
		case page.Over:
			return errStop
		default:
			return nil
		}
	}
}

func (f *follower) deliver(record Record) error {
	if record.Seq <= f.last {
		return nil
	}
	f.last = record.Seq
	if !f.yield(record, nil) || record.Type == dispatch.TypeDone {
		return errStop
	}
	return nil
}

// WatchAdvice yields the advice for an agent, or for the whole run: first the
// current one, then each newer one, until ctx ends. A slow reader skips some.
func (c *Client) WatchAdvice(ctx context.Context, run RunID, agent plans.Agent) iter.Seq2[Advice, error] {
	return func(yield func(Advice, error) bool) {
		if err := c.watchAdvice(ctx, run, agent, yield); err != nil {
			yield(Advice{}, err)
		}
	}
}

func (c *Client) watchAdvice(ctx context.Context, run RunID, agent plans.Agent, yield func(Advice, error) bool) error {
	if err := checkNames(string(run), string(agent)); err != nil {
		return err
	}
	newest := make(chan []byte, 1)
	subscription, err := c.conn.Subscribe(wire.AdviceSubject(string(run), string(agent)), func(msg *nats.Msg) {
		select {
		case <-newest:
		default:
		}
		newest <- msg.Data
	})
	if err != nil {
		return unavailable(err)
	}
	defer subscription.Unsubscribe() //nolint:errcheck // It fails only if the connection is gone.

	advice, err := c.Advice(ctx, run, agent)
	for err == nil && yield(advice, nil) {
		advice, err = newerAdvice(ctx, newest, advice)
		if err == nil && advice.Truncated {
			advice, err = c.Advice(ctx, run, agent)
		}
	}
	return err
}

func newerAdvice(ctx context.Context, bodies <-chan []byte, old Advice) (Advice, error) {
	for {
		select {
		case body := <-bodies:
			var advice Advice
			if err := json.Unmarshal(body, &advice); err != nil || advice.AsOf > old.AsOf || advice.AsOf == old.AsOf && advice.Now > old.Now {
				return advice, err
			}
		case <-ctx.Done():
			return Advice{}, ctx.Err()
		}
	}
}
