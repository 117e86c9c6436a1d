package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"github.com/dispatcher/dispatcher/internal/wait"
)

// LargeBodyBucket is the object store that briefly holds bodies too large for a message.
const LargeBodyBucket = "DISPATCHER_PARCELS"

// ErrTooLarge refuses a body past the reader's limit.
var ErrTooLarge = errors.New("too large")

// headerBytes is kept free in a message, whose limit counts its headers too.
const headerBytes = 4 << 10

// MaxBody returns the size of the largest body that one message holds.
func MaxBody(conn *nats.Conn) int {
	const usual = 1 << 20
	limit := int(conn.MaxPayload())
	if limit == 0 { // not connected yet
		limit = usual
	}
	limit = min(limit, usual)
	return max(limit-headerBytes, limit/2)
}

// Pack moves the body of msg to the object store if it does not fit.
func Pack(ctx context.Context, conn *nats.Conn, msg *nats.Msg) error {
	if len(msg.Data) <= MaxBody(conn) {
		return nil
	}
	store, err := openBucket(ctx, conn)
	if err != nil {
		return err
	}
	name := nuid.Next()
	if _, err := store.PutBytes(ctx, name, msg.Data); err != nil {
		return fmt.Errorf("storing a large message: %w", err)
	}
	if msg.Header == nil {
		msg.Header = nats.Header{}
	}
	msg.Header.Set(ObjectHeader, name)
	msg.Data = nil
	return nil
}

// Unpack returns the body of msg, wherever it is kept, if it has at most limit bytes.
func Unpack(ctx context.Context, conn *nats.Conn, msg *nats.Msg, limit int) ([]byte, error) {
	body := msg.Data
	if name := msg.Header.Get(ObjectHeader); name != "" {
		store, err := openBucket(ctx, conn)
		if err != nil {
			return nil, err
		}
		object, err := awaitObject(ctx, store, name)
		if err != nil {
			return nil, fmt.Errorf("fetching a large message: %w", err)
		}
		defer object.Close()
		body, err = io.ReadAll(io.LimitReader(object, int64(limit)+1))
		if err != nil {
			return nil, fmt.Errorf("fetching a large message: %w", err)
		}
	}
	if len(body) > limit {
		return nil, fmt.Errorf("%w: the limit is %d KiB", ErrTooLarge, limit>>10)
	}
	return body, nil
}

// awaitObject retries for a while, since a replica that lacks the object yet may be the one to answer.
func awaitObject(ctx context.Context, store jetstream.ObjectStore, name string) (jetstream.ObjectResult, error) {
	const firstPause, longestPause = 5 * time.Millisecond, 2 * time.Second
	for pause := firstPause; ; pause *= 2 {
		object, err := store.Get(ctx, name)
		if !errors.Is(err, jetstream.ErrObjectNotFound) || pause > longestPause {
			return object, err
		}
		if !wait.For(ctx, pause) {
			return nil, ctx.Err()
		}
	}
}

func openBucket(ctx context.Context, conn *nats.Conn) (jetstream.ObjectStore, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	store, err := js.ObjectStore(ctx, LargeBodyBucket)
	if err != nil {
		return nil, fmt.Errorf("opening the store of large messages: %w", err)
	}
	return store, nil
}

// MaxRequestBytes limits the body of any request but a start.
const MaxRequestBytes = 512 << 10
