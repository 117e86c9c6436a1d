package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/files/text"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// Limits on the body of a request. A start's is that of a plan file.
const (
	maxRequestBytes = wire.MaxRequestBytes
	maxReportBytes  = 4 << 10
)

// request is a client's message on its way to exactly one answer.
type request struct {
	daemon   *Daemon
	msg      *nats.Msg
	verb     wire.Verb
	run      client.RunID
	agent    plans.Agent
	arrived  time.Time
	answered bool
}

func (d *Daemon) newRequest(msg *nats.Msg, to wire.Address) *request {
	d.queuedBytes.Add(int64(len(msg.Data)))
	return &request{daemon: d, msg: msg, verb: to.Verb, run: client.RunID(to.Run), agent: plans.Agent(to.Agent), arrived: time.Now()}
}

// decode reads a body strictly: a misspelt time must not pass for "now". An
// empty body is a zero message.
func decode[Message any](body []byte, limit int) (message Message, err error) {
	if len(body) > limit {
		return message, refuse(client.ErrLimit, "the request is larger than the limit of %d KiB", limit>>10)
	}
	body, err = text.Decode(body)
	if err != nil {
		return message, refuse(client.ErrInvalid, "the request is not text: %v", err)
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&message); err != nil && !errors.Is(err, io.EOF) {
		return message, refuse(client.ErrInvalid, "cannot read the request: %s", describeJSONError(err))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return message, refuse(client.ErrInvalid, "the request goes on after its JSON object")
	}
	return message, nil
}

// describeJSONError words an error without the names of Go's types.
func describeJSONError(err error) string {
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return "it must be a JSON object"
		}
		return fmt.Sprintf("%s cannot be %s", mismatch.Field, mismatch.Value)
	}
	return strings.TrimPrefix(err.Error(), "json: ")
}

// reply answers a request. If it fails, the caller must refuse the request.
func reply[Reply any](q *request, value Reply) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	msg := &nats.Msg{Data: body}
	if len(body) > q.daemon.maxBody() {
		ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
		defer cancel()
		if err := wire.Pack(ctx, q.daemon.broker.Conn, msg); err != nil {
			return unavailable(err)
		}
	}
	q.send(msg)
	return nil
}

// refuse sends err as the answer, unless it is nil or the request has had one.
func (q *request) refuse(err error) {
	if err == nil || q.answered {
		return
	}
	refusal := refusalOf(err)
	if refusal.Code == client.ErrInternal {
		q.daemon.sampledLog.Error().Err(err).Str("run", string(q.run)).Msg("could not serve a request")
	}
	q.daemon.metrics.Refused(string(refusal.Code))
	body, _ := json.Marshal(client.Refusal{Error: refusal}) // It has only text and numbers.
	if len(body) > q.daemon.maxBody() {
		const maxMessage = 1000
		body, _ = json.Marshal(client.Refusal{Error: refuse(refusal.Code, "%.*s...", maxMessage, refusal.Message)})
	}
	q.send(&nats.Msg{Header: nats.Header{wire.ErrorHeader: {string(refusal.Code)}}, Data: body})
}

func (q *request) send(msg *nats.Msg) {
	q.answered = true
	q.daemon.queuedBytes.Add(-int64(len(q.msg.Data)))
	if q.msg.Reply != "" {
		msg.Subject = q.msg.Reply
		_ = q.daemon.broker.Conn.PublishMsg(msg) // A client that hears nothing asks again.
	}
}

func refuse(code client.Code, format string, values ...any) *client.Error {
	return &client.Error{Code: code, Message: fmt.Sprintf(format, values...)}
}

func unavailable(cause error) *client.Error {
	return refuse(client.ErrUnavailable, "the journal is out of reach: %v", cause)
}

// refusalOf gives any error its code. The engine and the readers fail only on
// bad input, so that is what an unknown error means.
func refusalOf(err error) *client.Error {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		return refusal
	}
	if infeasible, ok := errors.AsType[*dispatch.InfeasibleError](err); ok {
		return &client.Error{Code: client.ErrInfeasible, Message: err.Error(), Conflict: &infeasible.Conflict}
	}
	if _, ok := errors.AsType[*panicError](err); ok {
		return refuse(client.ErrInternal, "the daemon met a bug; its log has the details")
	}
	switch {
	case errors.Is(err, context.Canceled):
		return errMoving
	case errors.Is(err, dispatch.ErrFinished):
		return refuse(client.ErrFinished, "%v", err)
	case errors.Is(err, dispatch.ErrUndecided), errors.Is(err, context.DeadlineExceeded):
		return refuse(client.ErrUndecided, "%v", err)
	case errors.Is(err, wire.ErrTooLarge):
		return refuse(client.ErrLimit, "%v", err)
	}
	return refuse(client.ErrInvalid, "%v", err)
}

var errMoving = refuse(client.ErrUnavailable, "the run is changing hands")

func refusalReasons() (reasons []string) {
	for _, code := range []client.Code{
		client.ErrInvalid, client.ErrNoRun, client.ErrExists, client.ErrForbidden, client.ErrFinished, client.ErrInfeasible,
		client.ErrUndecided, client.ErrLimit, client.ErrBusy, client.ErrUnavailable, client.ErrInternal,
	} {
		reasons = append(reasons, string(code))
	}
	return reasons
}

// replyAsync answers a request on another goroutine, so that the run can go on firing. work must
// use nothing that belongs to the run's own goroutine.
func replyAsync[Reply any](r *run, q *request, work func(context.Context) (Reply, error)) error {
	const maxOpen = 8
	if r.asyncReplies.Load() >= maxOpen {
		return refuse(client.ErrBusy, "too many questions about run %s are open", r.id)
	}
	r.asyncReplies.Add(1)
	go func() {
		defer r.asyncReplies.Add(-1)
		q.refuse(catchPanic(func() error {
			value, err := work(r.daemon.ctx)
			if err != nil {
				return err
			}
			return reply(q, value)
		}))
	}()
	return nil
}

// replyWithSearch is replyAsync for work that may search for long.
func replyWithSearch[Reply any](r *run, q *request, work func(context.Context) (Reply, error)) error {
	return replyAsync(r, q, func(ctx context.Context) (reply Reply, err error) {
		// By then the client has asked again or given up.
		ctx, cancel := context.WithTimeout(ctx, 3*queryTimeout)
		defer cancel()
		err = r.daemon.queries.search(ctx, queryTimeout, func(ctx context.Context) (err error) {
			reply, err = work(ctx)
			return err
		})
		return reply, err
	})
}
