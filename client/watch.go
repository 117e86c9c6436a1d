package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wait"
	"github.com/dispatcher/dispatcher/internal/wire"
)

const (
	watchHeartbeat = time.Second
	// consumerTimeout is how long the server keeps a consumer whose reader is gone.
	consumerTimeout = 10 * time.Second
)

// Watch yields the records of a run whose seq is above after, each once and in
// order, and ends with its done record. It reads the JetStream stream, so it
// needs no daemon. It waits for a run that has not started, and through any
// outage. An error is the last thing that it yields.
func (c *Client) Watch(ctx context.Context, run RunID, after dispatch.Seq) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		f := follower{client: c, run: run, last: after, yield: yield}
		if err := f.watch(ctx); !errors.Is(err, errStop) {
			yield(Record{}, err)
		}
	}
}

// watch reads the run from its first record again after any trouble. Positions
// in the stream would save some reading, but do not survive a restore.
func (f *follower) watch(ctx context.Context) error {
	if err := checkNames(string(f.run), ""); err != nil {
		return err
	}
	js, err := jetstream.New(f.client.conn)
	if err != nil {
		return err
	}
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := f.consume(ctx, js)
		if !isTemporary(err) || f.client.conn.IsClosed() {
			return err
		}
		if !wait.For(ctx, pause) {
			return ctx.Err()
		}
	}
}

func (f *follower) consume(ctx context.Context, js jetstream.JetStream) error {
	creating, cancel := context.WithTimeout(ctx, slow)
	defer cancel()
	consumer, err := js.CreateConsumer(creating, wire.RecordsStream, jetstream.ConsumerConfig{
		FilterSubject:     wire.RecordSubject(string(f.run), "*", "*"),
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: consumerTimeout,
		MemoryStorage:     true,
		Replicas:          1,
	})
	if err != nil {
		return unavailable(err)
	}
	messages, err := consumer.Messages(jetstream.PullHeartbeat(watchHeartbeat), jetstream.PullExpiry(4*watchHeartbeat))
	if err != nil {
		return unavailable(err)
	}
	defer messages.Stop()
	for received := uint64(0); ; {
		waiting, cancel := context.WithTimeout(ctx, followCheck)
		msg, err := messages.Next(jetstream.NextContext(waiting))
		cancel()
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, context.DeadlineExceeded):
			err = checkDelivered(ctx, consumer, received)
		case err != nil:
			err = unavailable(err)
		default:
			received++
			err = f.receiveStored(msg)
		}
		if err != nil {
			return err
		}
	}
}

// checkDelivered detects that the last record was lost, which no later one would reveal.
func checkDelivered(ctx context.Context, consumer jetstream.Consumer, received uint64) error {
	ctx, cancel := context.WithTimeout(ctx, slow)
	defer cancel()
	info, err := consumer.Info(ctx)
	if err != nil {
		return unavailable(err)
	}
	if info.Delivered.Consumer > received {
		return unavailable(errors.New("a record was lost on its way"))
	}
	return nil
}

// receiveStored delivers a record from the stream, and fails if one is missing before it.
func (f *follower) receiveStored(msg jetstream.Msg) error {
	var record Record
	if err := json.Unmarshal(msg.Data(), &record); err != nil {
		return fmt.Errorf("reading a record on %s: %w", msg.Subject(), err)
	}
	if record.Seq > f.last+1 {
		return unavailable(fmt.Errorf("record %d was lost on its way", f.last+1))
	}
	if record.Seq <= f.last && record.Type == dispatch.TypeDone {
		return errStop // The reader had it before it began to watch.
	}
	return f.deliver(record)
}
