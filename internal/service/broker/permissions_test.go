package broker

import (
	"context"
	"errors"
	"os"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/wire"
)

// office is an operator under the shipped users.conf, on a server that holds one record.
type office struct {
	ctx        context.Context
	daemon     *Broker
	conn       *nats.Conn
	violations chan error
}

func newOffice(t *testing.T, inboxPrefix, moreConfig string) office {
	seeds := map[string]string{}
	for _, user := range []string{"DAEMON", "OPERATOR", "TRUCK7"} {
		seed, public := testbed.NKey(t)
		t.Setenv(user+"_NKEY", public)
		seeds[user] = seed
	}
	users := testbed.Must(os.ReadFile("../../../deploy/nats/users.conf"))(t)
	file := testbed.File(t, "nats.conf", append(users, moreConfig...))
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	t.Cleanup(cancel)
	o := office{ctx: ctx, violations: make(chan error, 100)}
	o.daemon = testbed.Must(Open(Config{Listen: "127.0.0.1:0", ServerConfig: file, Credentials: Credentials{NKey: seeds["DAEMON"]}}, zerolog.Nop()))(t)
	t.Cleanup(o.daemon.Close)
	js := testbed.Must(jetstream.New(o.daemon.Conn))(t)
	testbed.Must(js.CreateStream(ctx, jetstream.StreamConfig{Name: wire.RecordsStream, Subjects: []string{wire.RecordSubjects}}))(t)
	testbed.Must(js.Publish(ctx, wire.RecordSubject("r", "fire", "van"), nil))(t)
	o.conn = testbed.Must(Connect(o.daemon.URL, Credentials{NKey: seeds["OPERATOR"], InboxPrefix: inboxPrefix},
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { o.violations <- err })))(t)
	t.Cleanup(o.conn.Close)
	return o
}

func TestAnOperatorKeepsADurableConsumer(t *testing.T) {
	for name, c := range map[string]struct{ inboxPrefix, config string }{
		"default inbox":     {},
		"own inbox":         {inboxPrefix: "_INBOX_operator"},
		"long ack subjects": {config: "feature_flags {js_ack_fc_v2: true}"},
	} {
		t.Run(name, func(t *testing.T) {
			o := newOffice(t, c.inboxPrefix, c.config)
			js := testbed.Must(jetstream.New(o.conn))(t)
			testbed.Must(js.AccountInfo(o.ctx))(t)
			stream := testbed.Must(js.Stream(o.ctx, wire.RecordsStream))(t)
			consumer := testbed.Must(stream.CreateOrUpdateConsumer(o.ctx, jetstream.ConsumerConfig{Durable: "office"}))(t)
			if err := testbed.Must(consumer.Next())(t).DoubleAck(o.ctx); err != nil {
				t.Fatal(err)
			}
			// Older client libraries create a durable consumer on this subject.
			testbed.Must(o.conn.RequestWithContext(o.ctx, "$JS.API.CONSUMER.DURABLE.CREATE.DISPATCHER_RECORDS.old",
				[]byte(`{"stream_name":"DISPATCHER_RECORDS","config":{"durable_name":"old","ack_policy":"explicit"}}`)))(t)
			if <-stream.ConsumerNames(o.ctx).Name() == "" || <-stream.ListConsumers(o.ctx).Info() == nil {
				t.Error("no consumer is listed")
			}
			if err := stream.DeleteConsumer(o.ctx, "old"); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAnOperatorIsConfined(t *testing.T) {
	o := newOffice(t, "", "")
	denied := func(subject string, err error) {
		t.Helper()
		select {
		case err = <-o.violations:
		case <-o.ctx.Done():
		}
		if !errors.Is(err, nats.ErrPermissionViolation) || !says(err, subject) {
			t.Fatalf("%s: %v, want it denied", subject, err)
		}
	}
	for _, call := range []string{
		"STREAM.LIST", "STREAM.NAMES", "STREAM.INFO.DISPATCHER_JOURNAL", "STREAM.INFO.DISPATCHER_INDEX", "STREAM.INFO.DISPATCHER_ROSTER",
		"CONSUMER.LIST.DISPATCHER_JOURNAL", "CONSUMER.CREATE.DISPATCHER_JOURNAL.x", "STREAM.PURGE.DISPATCHER_RECORDS", "STREAM.UPDATE.DISPATCHER_RECORDS",
	} {
		denied(call, o.conn.Publish("$JS.API."+call, nil))
	}
	for _, subject := range []string{">", "*.>", "_DISPATCHER.>", "_INBOX_truck7.>", "$JS.EVENT.>"} {
		_, err := o.conn.SubscribeSync(subject)
		denied(subject, err)
	}

	replies := testbed.Must(o.conn.SubscribeSync("_INBOX.>"))(t)
	testbed.Must(o.conn.RTT())(t)
	js := testbed.Must(jetstream.New(o.daemon.Conn))(t)
	testbed.Must(js.Stream(o.ctx, wire.RecordsStream))(t)
	testbed.Must(js.PublishAsync(wire.RecordSubject("r", "fire", "van"), nil))(t)
	<-js.PublishAsyncComplete()
	if err := o.daemon.Conn.Publish("_INBOX.last", nil); err != nil {
		t.Fatal(err)
	}
	if msg := testbed.Must(replies.NextMsgWithContext(o.ctx))(t); msg.Subject != "_INBOX.last" {
		t.Errorf("the operator reads the daemon's reply on %s", msg.Subject)
	}
}
