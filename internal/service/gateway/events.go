package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	maxStreams = 10_000
	// heartbeat keeps proxies from ending a quiet stream. A reader that takes nothing for twice as long is dropped.
	heartbeat = 15 * time.Second
)

// eventStreams serves the records of a run, or of one agent, as server-sent events whose id is their seq.
type eventStreams struct {
	client *client.Client
	open   chan struct{}
}

func (e eventStreams) serve(w http.ResponseWriter, r *http.Request) error {
	select {
	case e.open <- struct{}{}:
		defer func() { <-e.open }()
	default:
		return &client.Error{Code: client.ErrBusy, Message: fmt.Sprint("this daemon has its limit of ", maxStreams, " open streams")}
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	switch records, err := e.recordsFor(ctx, r); {
	case err != nil:
		return err
	case records == nil:
		w.WriteHeader(http.StatusNoContent) // This tells a browser not to reconnect.
	default:
		stream(ctx, w, records)
	}
	return nil
}

// recordsFor returns nil if the run is over, and the reader has had all.
func (e eventStreams) recordsFor(ctx context.Context, r *http.Request) (iter.Seq2[client.Record, error], error) {
	to, err := addressOf(r, wire.Records)
	if err != nil {
		return nil, err
	}
	// A browser that reconnects repeats its first address, so the header takes precedence.
	after, err := strconv.ParseUint(cmp.Or(r.Header.Get("Last-Event-ID"), r.URL.Query().Get("after"), "0"), 10, 63)
	if err != nil {
		return nil, invalid("after and Last-Event-ID are the seq of a record")
	}
	asking, cancel := context.WithTimeout(ctx, 2*quick)
	defer cancel()
	run, seq := client.RunID(to.Run), dispatch.Seq(after)
	switch status, err := e.client.Status(asking, run); {
	case err != nil || status.State.Over() && seq >= status.LastSeq:
		return nil, err
	case to.Agent == "":
		return e.client.Watch(ctx, run, seq), nil
	}
	return e.client.Follow(ctx, run, plans.Agent(to.Agent), seq), nil
}

// stream writes records as events, and ends at any failure. The reader then reconnects with the last
// seq that it has.
func stream(ctx context.Context, w http.ResponseWriter, records iter.Seq2[client.Record, error]) {
	messages := make(chan []byte)
	go func() {
		defer close(messages)
		for record, err := range records {
			body, unfit := json.Marshal(record)
			if err != nil || unfit != nil {
				return
			}
			select {
			case messages <- fmt.Appendf(nil, "id: %d\ndata: %s\n\n", record.Seq, body):
			case <-ctx.Done():
				return
			}
		}
	}()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	control, beat := http.NewResponseController(w), time.NewTicker(heartbeat)
	defer beat.Stop()
	defer control.SetWriteDeadline(time.Time{}) //nolint:errcheck // net/http supports deadlines.
	for message, more := []byte("retry: 1000\n\n"), true; more; {
		_ = control.SetWriteDeadline(time.Now().Add(2 * heartbeat))
		if _, err := w.Write(message); err != nil || control.Flush() != nil {
			return
		}
		select {
		case message, more = <-messages:
		case <-beat.C:
			message = []byte(":\n\n")
		}
	}
}
