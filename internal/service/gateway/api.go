package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// quick is the timeout of a request that needs no search, and slow that of any other.
	quick, slow   = 5 * time.Second, 35 * time.Second
	maxReplyBytes = 1 << 30
)

// endpoint is one request of the protocol.
type endpoint struct {
	pattern string
	verb    wire.Verb
	timeout time.Duration
	// fields are those of the body that a GET gives in its address.
	fields []string
}

var endpoints = []endpoint{
	{"GET /api/runs", wire.List, slow, []string{"finished", "limit"}},
	{"POST /api/runs/{run}", wire.Start, slow, nil},
	{"PUT /api/runs/{run}", wire.Start, slow, nil},
	{"GET /api/runs/{run}", wire.Status, quick, nil},
	{"GET /api/runs/{run}/inspection", wire.Inspect, slow, nil},
	{"GET /api/runs/{run}/plan", wire.Plan, slow, nil},
	{"GET /api/runs/{run}/export", wire.Export, slow, nil},
	{"POST /api/runs/{run}/query", wire.Query, slow, nil},
	{"POST /api/runs/{run}/amendments", wire.Amend, slow, nil},
	{"POST /api/runs/{run}/cancel", wire.Cancel, quick, nil},
	{"POST /api/runs/{run}/reports", wire.Report, quick, nil},
	{"GET /api/runs/{run}/advice", wire.Advice, slow, nil},
	{"GET /api/runs/{run}/records", wire.Records, quick, []string{"after"}},
	{"POST /api/runs/{run}/agents/{agent}/reports", wire.Report, quick, nil},
	{"GET /api/runs/{run}/agents/{agent}/advice", wire.Advice, slow, nil},
	{"GET /api/runs/{run}/agents/{agent}/records", wire.Records, quick, []string{"after"}},
}

// statuses has the HTTP status of each refusal. A reply that is none has no code.
var statuses = map[client.Code]int{
	client.ErrInvalid: http.StatusBadRequest, client.ErrNoRun: http.StatusNotFound, client.ErrForbidden: http.StatusForbidden,
	client.ErrExists: http.StatusConflict, client.ErrFinished: http.StatusConflict,
	client.ErrInfeasible: http.StatusUnprocessableEntity, client.ErrUndecided: http.StatusUnprocessableEntity,
	client.ErrLimit: http.StatusRequestEntityTooLarge, client.ErrBusy: http.StatusTooManyRequests,
	client.ErrUnavailable: http.StatusServiceUnavailable, "": http.StatusOK,
}

func (s *Site) api(d Daemon) http.Handler {
	mux := http.NewServeMux()
	for _, e := range endpoints {
		if e.verb == wire.Start {
			e.timeout += d.CompileTimeout
		}
		mux.Handle(e.pattern, handler(func(w http.ResponseWriter, r *http.Request) error { return e.relay(w, r, d.Conn) }))
	}
	events := handler(eventStreams{s.backend.Client, make(chan struct{}, maxStreams)}.serve)
	mux.Handle("GET /api/runs/{run}/events", events)
	mux.Handle("GET /api/runs/{run}/agents/{agent}/events", events)
	mux.Handle("POST /api/runs/{run}/agents/{agent}/link", handler(s.serveLink))
	mux.Handle("DELETE /api/runs/{run}/agents/{agent}/link", handler(s.serveRevocation))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			refuseAs(w, http.StatusNotFound, client.ErrInvalid, "no such request; check its method and path, such as POST /api/runs/RUN/reports")
			return
		}
		mux.ServeHTTP(w, r)
	})
}

// relay sends a request once, and passes the daemon's reply on as it is. Whether it is
// safe to repeat is for the caller to know, as on NATS.
func (e endpoint) relay(w http.ResponseWriter, r *http.Request, conn *nats.Conn) error {
	msg, err := e.message(w, r)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), e.timeout)
	defer cancel()
	var reply *nats.Msg
	var body []byte
	err = wire.Pack(ctx, conn, msg)
	if err == nil {
		reply, err = conn.RequestMsgWithContext(ctx, msg)
	}
	if err == nil {
		body, err = wire.Unpack(r.Context(), conn, reply, maxReplyBytes)
	}
	if err != nil {
		return &client.Error{Code: client.ErrUnavailable, Message: "no daemon has answered: " + err.Error()}
	}
	code := client.Code(reply.Header.Get(wire.ErrorHeader))
	write(w, statusOf(code), code, body)
	return nil
}

func (e endpoint) message(w http.ResponseWriter, r *http.Request) (_ *nats.Msg, err error) {
	to, err := addressOf(r, e.verb)
	if err != nil {
		return nil, err
	}
	msg := &nats.Msg{Subject: wire.APIPrefix + to.Path(), Header: nats.Header{}}
	msg.Data, err = e.bodyOf(r.URL.Query())
	if err != nil || r.Method == http.MethodGet || r.Method == http.MethodHead {
		return msg, err
	}
	limit := int64(wire.MaxRequestBytes)
	if e.verb == wire.Start {
		limit = plans.MaxBytes
		for _, name := range []string{wire.PolicyHeader, wire.StartsHeader, wire.ForceHeader} {
			if value := r.Header.Get(name); value != "" {
				msg.Header.Set(name, value)
			}
		}
	}
	msg.Data, err = io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if err != nil {
		if _, large := errors.AsType[*http.MaxBytesError](err); large {
			return nil, &client.Error{Code: client.ErrLimit, Message: fmt.Sprintf("the request is larger than the limit of %d KiB", limit>>10)}
		}
		return nil, invalid("cannot read the request: %v", err)
	}
	return msg, nil
}

// bodyOf turns the parameters of an address into a request's body. It refuses unknown ones, since
// ?dry_run=true must not pass for the real thing.
func (e endpoint) bodyOf(query url.Values) ([]byte, error) {
	fields := map[string]json.RawMessage{}
	for name := range query {
		value := query.Get(name)
		if !slices.Contains(e.fields, name) {
			return nil, invalid("unknown parameter %.40q", name)
		}
		if _, err := strconv.ParseUint(value, 10, 63); err != nil && value != "true" && value != "false" || !json.Valid([]byte(value)) {
			return nil, invalid("%s cannot be %.40q", name, value)
		}
		fields[name] = json.RawMessage(value)
	}
	if len(fields) == 0 {
		return nil, nil
	}
	return json.Marshal(fields)
}

func addressOf(r *http.Request, verb wire.Verb) (wire.Address, error) {
	to := wire.Address{Verb: verb, Run: r.PathValue("run"), Agent: r.PathValue("agent")}
	if to.Agent == wire.Everyone {
		to.Agent = ""
	}
	if !to.Valid() {
		return to, invalid("a run or an agent is named by %s", wire.NameRule)
	}
	return to, nil
}

func invalid(format string, values ...any) error {
	return &client.Error{Code: client.ErrInvalid, Message: fmt.Sprintf(format, values...)}
}

func statusOf(code client.Code) int { return cmp.Or(statuses[code], http.StatusInternalServerError) }

// handler answers a request, or returns its refusal. An error that has no code counts as an outage.
type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		refuseAs(w, statusOf(refusal.Code), refusal.Code, refusal.Message)
	} else if err != nil {
		refuseAs(w, http.StatusServiceUnavailable, client.ErrUnavailable, err.Error())
	}
}

func refuseAs(w http.ResponseWriter, status int, code client.Code, message string) {
	body, _ := json.Marshal(client.Refusal{Error: &client.Error{Code: code, Message: message}}) // It has only text.
	write(w, status, code, body)
}

func write(w http.ResponseWriter, status int, code client.Code, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	if code != "" {
		w.Header().Set(wire.ErrorHeader, string(code))
	}
	if code == client.ErrBusy || code == client.ErrUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // It fails only if the client has gone.
}
