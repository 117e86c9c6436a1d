package journal

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"

	"github.com/dispatcher/dispatcher/internal/wait"
)

// put stores a message. After any error but ErrFenced it may or may not be stored.
func put(ctx context.Context, conn *nats.Conn, msg *nats.Msg) (Position, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	for {
		answer, err := conn.RequestMsgWithContext(ctx, msg)
		if err != nil {
			return 0, err
		}
		var ack struct {
			Position Position            `json:"seq"`
			Error    *jetstream.APIError `json:"error"`
		}
		switch err := json.Unmarshal(answer.Data, &ack); {
		case err != nil || ack.Error == nil && ack.Position == 0:
			return 0, jetstream.ErrInvalidJSAck
		case ack.Error == nil:
			return ack.Position, nil
		case ack.Error.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence:
			return 0, ErrFenced
		case ack.Error.ErrorCode != jetstream.JSErrCodeStreamWrongLastSequenceConstant:
			return 0, ack.Error
		}
		// Another write to the subject is being replicated, and may yet fail.
		time.Sleep(2 * time.Millisecond)
	}
}

// message is a stored message, as a stream's leader returns it.
type message struct {
	Position Position `json:"seq"`
	Data     []byte   `json:"data"`
}

// last returns the last message on a subject, or a zero one.
func (s *Store) last(ctx context.Context, stream, subject string) (message, error) {
	return s.get(ctx, stream, fmt.Appendf(nil, `{"last_by_subj":%q}`, subject))
}

// next returns the first message on a subject from a position on, or a zero one.
func (s *Store) next(ctx context.Context, stream, subject string, from Position) (message, error) {
	return s.get(ctx, stream, fmt.Appendf(nil, `{"seq":%d,"next_by_subj":%q}`, max(from, 1), subject))
}

// get asks the stream's leader. The NATS client would accept a replica that lags.
func (s *Store) get(ctx context.Context, stream string, request []byte) (message, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	answer, err := s.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+stream, request)
	if err != nil {
		return message{}, fmt.Errorf("reading %s: %w", stream, err)
	}
	var reply struct {
		Message message             `json:"message"`
		Error   *jetstream.APIError `json:"error"`
	}
	if err := json.Unmarshal(answer.Data, &reply); err != nil {
		return message{}, fmt.Errorf("reading %s: %w", stream, err)
	}
	if reply.Error != nil && reply.Error.ErrorCode != jetstream.JSErrCodeMessageNotFound {
		return message{}, fmt.Errorf("reading %s: %w", stream, reply.Error)
	}
	return reply.Message, nil
}

// scan yields the messages on a subject from one position through another, at which
// there must be one. It reads from any replica, and waits for one that lags.
func (s *Store) scan(ctx context.Context, stream, subject string, from, through Position) iter.Seq2[*jetstream.RawStreamMsg, error] {
	return func(yield func(*jetstream.RawStreamMsg, error) bool) {
		const lagPause, longestLag = 20 * time.Millisecond, 50
		for from, most, lag := max(from, 1), 64, 0; from <= through; most = min(2*most, 4096) {
			batch, err := s.batch(ctx, stream, subject, from, most)
			lag++
			if err == nil && len(batch) == 0 && (lag > longestLag || !wait.For(ctx, lagPause)) {
				err = fmt.Errorf("reading %s: a replica lags behind", stream)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			for _, msg := range batch {
				from = Position(msg.Sequence) + 1
				lag = 0
				if Position(msg.Sequence) > through || !yield(msg, nil) {
					return
				}
			}
		}
	}
}

func (s *Store) batch(ctx context.Context, stream, subject string, from Position, most int) ([]*jetstream.RawStreamMsg, error) {
	const batchBytes = 2 << 20
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	messages, err := jetstreamext.GetBatch(ctx, s.js, stream, most,
		jetstreamext.GetBatchSubject(subject), jetstreamext.GetBatchSeq(uint64(from)), jetstreamext.GetBatchMaxBytes(batchBytes))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", stream, err)
	}
	var batch []*jetstream.RawStreamMsg
	for msg, err := range messages {
		if errors.Is(err, jetstreamext.ErrNoMessages) {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", stream, err)
		}
		// Each message names the one before it. A loss in transit must not pass for a gap in the stream.
		previous := cmp.Or(msg.Header.Get(jetstream.LastSequenceHeader), "0")
		if len(batch) > 0 && previous != fmt.Sprint(batch[len(batch)-1].Sequence) || len(batch) == 0 && previous != "0" {
			return nil, fmt.Errorf("reading %s: a message was lost on its way", stream)
		}
		batch = append(batch, msg)
	}
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("reading %s: %w", stream, err)
	}
	return batch, nil
}

// putAfter stores a message if the last on its subject is still at a position. After any
// error but ErrFenced it may or may not be stored, now or later.
func (s *Store) putAfter(ctx context.Context, subject string, data []byte, last Position) (Position, error) {
	guard := nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(uint64(last), 10)}}
	return put(ctx, s.conn, &nats.Msg{Subject: subject, Header: guard, Data: data})
}

func (s *Store) purge(ctx context.Context, name string, options ...jetstream.StreamPurgeOpt) error {
	ctx, cancel := context.WithTimeout(ctx, 15*callTimeout)
	defer cancel()
	handle, err := s.js.Stream(ctx, name)
	if err == nil {
		err = handle.Purge(ctx, options...)
	}
	if err != nil {
		return fmt.Errorf("deleting from %s: %w", name, err)
	}
	return nil
}

// purgeBefore deletes the start of a stream, which frees whole files and reads next to nothing.
func (s *Store) purgeBefore(ctx context.Context, name string, first Position) error {
	if first <= 1 {
		return nil // To the server, that would mean everything.
	}
	return s.purge(ctx, name, jetstream.WithPurgeSequence(uint64(first)))
}

func (s *Store) lastIfAny(ctx context.Context, stream, subject string) (message, error) {
	last, err := s.last(ctx, stream, subject)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == jetstream.JSErrCodeStreamNotFound {
		return message{}, nil
	}
	return last, err
}
