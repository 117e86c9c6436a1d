package client_test

import (
	"encoding/json"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/broker"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

func TestADaemonThatTakesOnlyPlansIsSentThePlan(t *testing.T) {
	server := testbed.Must(broker.Open(broker.Config{Listen: "127.0.0.1:0", Data: t.TempDir()}, zerolog.Nop()))(t)
	defer server.Close()
	plan := testbed.Must(plans.Parse("delivery", []byte("name: delivery"+delivery)))(t)
	file := testbed.Must(testbed.Must(compile.Compile(t.Context(), plan, compile.Options{}))(t).MarshalBinary())(t)
	// These are the words of the released daemons.
	for run, refusal := range map[client.RunID]*client.Error{
		"binary": {Code: client.ErrInvalid, Message: "plan: this is not a text file: it holds zero bytes"},
		"large":  {Code: client.ErrLimit, Message: "too large: the limit is 32768 KiB"},
	} {
		testbed.Must(server.Conn.Subscribe(wire.APIPrefix+"start."+string(run), func(msg *nats.Msg) {
			reply := &nats.Msg{Header: nats.Header{}}
			if sent, err := plans.Parse("plan", msg.Data); err == nil && msg.Header.Get(wire.ForceHeader) == wire.Forced {
				reply.Data, _ = json.Marshal(client.Status{PlanName: sent.Name})
			} else {
				reply.Header.Set(wire.ErrorHeader, string(refusal.Code))
				reply.Data, _ = json.Marshal(client.Refusal{Error: refusal})
			}
			_ = msg.RespondMsg(reply)
		}))(t)
		status, err := client.New(server.Conn).StartCompiled(t.Context(), run, file, client.StartOptions{Force: true})
		if err != nil || status.PlanName != "delivery" {
			t.Errorf("%s: started %q: %v", run, status.PlanName, err)
		}
	}
}
