package client

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// StartOptions are the settings of one run.
type StartOptions struct {
	// Policy is the daemon's if empty.
	Policy dispatch.Policy
	// Now puts time zero at the moment of the start, even if the plan has its
	// own: a rehearsal of another day.
	Now bool
	// Force starts a plan that has no schedule or no verdict. The run begins with
	// what it gives up.
	Force bool
}

// Start starts a run, and returns once it is in the journal. Starting the same
// plan under the same id again changes nothing.
func (c *Client) Start(ctx context.Context, run RunID, plan *plans.Plan, options StartOptions) (Status, error) {
	body, err := json.Marshal(plan)
	if err != nil {
		return Status{}, err
	}
	return c.start(ctx, run, body, options)
}

// StartCompiled is [Client.Start] for a compiled file, as "dispatcher compile -o" and
// [compile.Compiled.MarshalBinary] write it. No daemon then searches for what the
// file holds, at the start or at a takeover. A daemon of a release that takes only
// plans is sent the file's plan, and compiles that.
func (c *Client) StartCompiled(ctx context.Context, run RunID, file []byte, options StartOptions) (Status, error) {
	if !compile.IsCompiled(file) {
		return Status{}, &Error{Code: ErrInvalid, Message: "not a compiled file"}
	}
	status, err := c.start(ctx, run, file, options)
	if !rejectsCompiled(err) {
		return status, err
	}
	// Only the plan is wanted, so a file that must be compiled again gets no search.
	compiled, err := compile.LoadSparse(ctx, file, func(*plans.Plan) compile.Options {
		return compile.Options{Budget: compile.VerdictOnly, VerdictBudget: 1, KeepUndecided: true}
	})
	switch {
	case err == nil:
		return c.Start(ctx, run, compiled.Catalog().Compact(), options)
	case ctx.Err() != nil:
		return Status{}, err
	}
	return Status{}, &Error{Code: ErrInvalid, Message: err.Error()}
}

// rejectsCompiled recognises, by its words, the refusal of an older daemon that takes only plans. The
// code alone would not tell it from that of a damaged file.
func rejectsCompiled(err error) bool {
	return errors.Is(err, ErrInvalid) && strings.HasPrefix(err.Error(), "plan:") ||
		errors.Is(err, ErrLimit) && strings.HasPrefix(err.Error(), "too large: the limit is")
}

func (c *Client) start(ctx context.Context, run RunID, body []byte, options StartOptions) (Status, error) {
	request := &nats.Msg{Data: body, Header: nats.Header{}}
	if options.Policy != "" {
		request.Header.Set(wire.PolicyHeader, string(options.Policy))
	}
	if options.Now {
		request.Header.Set(wire.StartsHeader, wire.StartsNow)
	}
	if options.Force {
		request.Header.Set(wire.ForceHeader, wire.Forced)
	}
	return send[Status](ctx, c, address(wire.Start, run, ""), request, slow)
}
