package journal

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/wire"
)

const (
	// A run has one literal subject: only then is the guard of an append exact.
	runPrefix    = "dispatcher.journal.run."
	probeSubject = "dispatcher.journal.probe"

	// afterHeader chains a run's messages, so that a reader notices a missing one.
	afterHeader = "Dispatcher-After"
	// An entry too large for a message is cut into parts. All but the last have
	// moreHeader, and all but the first have restHeader.
	moreHeader = "Dispatcher-More"
	restHeader = "Dispatcher-Rest"

	batchMessages, batchBytes = 512, 1 << 20
)

// Append adds an entry to a run's journal if that still ends at after, and
// returns its new end. This is the fence against every other writer. After an
// error other than [ErrFenced] the entry may or may not be stored, now or
// later: only a successful append settles it.
func (s *Store) Append(ctx context.Context, run client.RunID, after Position, entry Entry) (Position, error) {
	data, err := encode(entry)
	if err != nil {
		return 0, err
	}
	for sent, room := 0, wire.Room(s.conn); sent < len(data); sent += room {
		previous := []string{strconv.FormatUint(uint64(after), 10)}
		msg := &nats.Msg{
			Subject: runPrefix + string(run),
			Header:  nats.Header{afterHeader: previous, jetstream.ExpectedLastSubjSeqHeader: previous},
			Data:    data[sent:min(sent+room, len(data))],
		}
		if sent > 0 {
			msg.Header.Set(restHeader, "1")
		}
		if sent+room < len(data) {
			msg.Header.Set(moreHeader, "1")
		}
		_, after, err = s.toJournal.write(ctx, msg)
		if s.noteWrite(err); err != nil {
			return 0, err
		}
	}
	return after, nil
}

// End returns the position of the last message of a run's journal, or zero.
func (s *Store) End(ctx context.Context, run client.RunID) (Position, error) {
	last, err := s.last(ctx, Stream, runPrefix+string(run))
	return last.Position, err
}

// Placed is an entry and where to find it again.
type Placed struct {
	Entry
	// After is where the journal ended before the entry.
	After Position
}

// Read yields the entries between two ends of a run's journal. It skips an
// entry whose writer died before its last part.
func (s *Store) Read(ctx context.Context, run client.RunID, after, end Position) iter.Seq2[Placed, error] {
	return func(yield func(Placed, error) bool) {
		var placed Placed
		var data []byte
		for after < end {
			batch, err := s.batch(ctx, Stream, runPrefix+string(run), after+1, batchMessages)
			if err == nil && len(batch) == 0 {
				err = errors.New("a replica of the journal lags behind")
			}
			for i := 0; i < len(batch) && after < end && err == nil; i++ {
				msg := batch[i]
				if msg.Header.Get(afterHeader) != strconv.FormatUint(uint64(after), 10) {
					err = fmt.Errorf("a message of the journal is missing between %d and %d", after, msg.Sequence)
					break
				}
				if msg.Header.Get(restHeader) == "" {
					placed.After, data = after, nil
				}
				after, data = Position(msg.Sequence), append(data, msg.Data...)
				if msg.Header.Get(moreHeader) != "" {
					continue
				}
				if placed.Entry, err = decode(data); err == nil && !yield(placed, nil) {
					return
				}
			}
			if err != nil {
				yield(Placed{}, err)
				return
			}
		}
	}
}

// batch reads some of the messages on a subject from a position on, from any replica.
func (s *Store) batch(ctx context.Context, stream, subject string, from Position, most int) ([]*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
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
		batch = append(batch, msg)
	}
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("reading %s: %w", stream, err)
	}
	return batch, nil
}

func (s *Store) noteWrite(err error) {
	switch {
	case err == nil:
		s.journalFault.Store(nil)
	case !errors.Is(err, ErrFenced):
		s.journalFault.Store(&err)
	}
}

// Fault returns the error of the last write to the journal, if that failed.
func (s *Store) Fault() error {
	if fault := s.journalFault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Probe tries a write of no consequence, so that [Store.Fault] clears although
// no run has anything to write.
func (s *Store) Probe(ctx context.Context) {
	position, err := s.put(ctx, &nats.Msg{Subject: probeSubject, Data: make([]byte, 4<<10)})
	if s.noteWrite(err); err == nil {
		_ = remove(ctx, s.journal, position) // One left behind does no harm.
	}
}

func remove(ctx context.Context, stream jetstream.Stream, position Position) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return stream.DeleteMsg(ctx, uint64(position))
}
