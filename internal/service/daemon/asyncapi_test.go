package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

type reference struct {
	Ref string `yaml:"$ref"`
}

// description is docs/asyncapi.yaml.
type description struct {
	Channels map[string]struct {
		Address  string
		Messages map[string]reference
	}
	Operations map[string]struct {
		Reply struct{ Messages []reference }
	}
	compiler *jsonschema.Compiler
}

func readDescription(t *testing.T) (d description) {
	text := testbed.Must(os.ReadFile("../../../docs/asyncapi.yaml"))(t)
	var tree any
	if err := errors.Join(yaml.Unmarshal(text, &d), yaml.Unmarshal(text, &tree)); err != nil {
		t.Fatal(err)
	}
	// Readers are told to skip new fields, but here each one must be described.
	strict := bytes.ReplaceAll(testbed.Must(json.Marshal(tree))(t), []byte(`"properties":`), []byte(`"additionalProperties":false,"properties":`))
	d.compiler = jsonschema.NewCompiler()
	d.compiler.AssertFormat()
	if err := d.compiler.AddResource("asyncapi", testbed.Must(jsonschema.UnmarshalJSON(bytes.NewReader(strict)))(t)); err != nil {
		t.Fatal(err)
	}
	return d
}

func (d description) channelOf(subject string) string {
	for name, channel := range d.Channels {
		pattern := regexp.MustCompile(`\\\{\w+\\\}`).ReplaceAllString(regexp.QuoteMeta(channel.Address), `[\w-]+`)
		if regexp.MustCompile("^" + pattern + "$").MatchString(subject) {
			return name
		}
	}
	return ""
}

func (d description) check(t *testing.T, message string, msg *nats.Msg) {
	var body any
	if compile.IsCompiled(msg.Data) {
		body = string(msg.Data)
	} else if len(msg.Data) > 0 {
		body = testbed.Must(jsonschema.UnmarshalJSON(bytes.NewReader(msg.Data)))(t)
	}
	if err := testbed.Must(d.compiler.Compile("asyncapi#/components/messages/" + message + "/payload"))(t).Validate(body); err != nil {
		t.Errorf("%s is no %s: %v\n%s", msg.Subject, message, err, msg.Data)
	}
	headers := map[string]any{}
	for name := range msg.Header {
		headers[name] = msg.Header.Get(name)
	}
	if len(headers) > 0 {
		if err := testbed.Must(d.compiler.Compile("asyncapi#/components/messages/" + message + "/headers"))(t).Validate(headers); err != nil {
			t.Errorf("the headers of %s: %v", msg.Subject, err)
		}
	}
}

func TestRealMessagesMatchTheAsyncAPIDescription(t *testing.T) {
	t.Parallel()
	d := readDescription(t)
	seen := d.checkMessages(t, useEveryMessage)
	for channel := range d.Channels {
		equal(t, "seeing channel "+channel, seen[channel], true)
	}
}

func TestMessagesOfAChangingFleetMatchTheAsyncAPIDescription(t *testing.T) {
	t.Parallel()
	seen := readDescription(t).checkMessages(t, func(w *world) {
		w.start("r", fleetPlan)
		testbed.Must(w.Amend(w.ctx, "r", client.AmendRequest{Amendment: rushOrder, DryRun: true}))(t)
		w.fleetCrew().workDay(0, func(plans.Time) {})
	})
	equal(t, "seeing replies", seen["inbox"], true)
}

// checkMessages checks all that is sent while a daemon is used, and returns the channels that it saw.
func (d description) checkMessages(t *testing.T, use func(*world)) map[string]bool {
	w := newWorld(t)
	all := testbed.Must(w.conn.SubscribeSync(">"))(t)
	daemon := w.serve()
	use(w)
	daemon.Close()

	seen, asked := map[string]bool{}, map[string]string{}
	for pending, _, _ := all.Pending(); pending > 0; pending-- {
		msg := testbed.Must(all.NextMsgWithContext(w.ctx))(t)
		if channel := d.channelOf(msg.Subject); channel != "" {
			for message := range d.Channels[channel].Messages {
				if (message == "compiledFile") == compile.IsCompiled(msg.Data) {
					d.check(t, message, msg)
				}
			}
			seen[channel], asked[msg.Reply] = true, channel
		} else if operation, ok := asked[msg.Subject]; ok && operation != "recordFeed" {
			replies := d.Operations[operation].Reply.Messages
			d.check(t, path.Base(replies[len(msg.Header)].Ref), msg) // Only a refusal has a header.
			seen["inbox"] = true
		} else if strings.HasPrefix(msg.Subject, "dispatcher.api.") {
			t.Errorf("%s is not described", msg.Subject)
		}
	}
	return seen
}

func useEveryMessage(w *world) {
	testbed.Must(w.StartCompiled(w.ctx, "compiled", compiledFile(w.t, w.parse(dockPlan)), client.StartOptions{Now: true}))(w.t)
	w.recording("compiled")
	t, ctx := w.t, w.ctx
	testbed.Must(w.List(ctx, client.ListRequest{}))(t)
	testbed.Must(w.Start(ctx, "r", w.parse(errandPlan), client.StartOptions{Policy: dispatch.Earliest, Now: true}))(t)
	w.setClock("10m")
	w.expect("r", 0, "fire go 10m")
	question := dispatch.Question{Gap: &dispatch.Pair{"go", "ring"}, Before: &dispatch.Pair{"back", "ring"}, Why: "ring", Schedule: true, Network: true, Labelings: true}
	testbed.Must(w.Query(ctx, "r", client.Query{Question: question}))(t)
	testbed.Must(w.Query(ctx, "r", client.Query{At: new(plans.Hour), Did: plans.Times{"back": plans.Hour}}))(t)
	hold := plans.Amendment{Holds: []plans.Hold{{Event: "ring", Until: 2 * plans.Hour}}}
	testbed.Must(w.Amend(ctx, "r", client.AmendRequest{Amendment: hold, DryRun: true}))(t)
	testbed.Must(w.Amend(ctx, "r", client.AmendRequest{Amendment: hold}))(t)
	w.setClock("35m")
	w.expect("r", 2, "warning 35m")
	w.setClock("45m")
	w.expect("r", 3, "violation 45m", "repair 45m")
	w.report("r", "back")
	w.status("r")
	testbed.Must(w.Advice(ctx, "r", ""))(t)
	testbed.Must(w.Report(ctx, "r", "van", client.Report{Event: "back", At: new(30 * plans.Minute), Correction: true}))(t)
	w.expect("r", 5, "report back 45m", "report back 30m", "cleared 45m")
	testbed.Eventually(t, "advice is out", func() bool { return testbed.Must(w.Inspect(ctx, "r"))(t).Advice != nil })
	testbed.Must(w.Plan(ctx, "r"))(t)
	testbed.Must(w.Advice(ctx, "r", "van"))(t)
	testbed.Must(w.Cancel(ctx, "r"))(t)
	testbed.Must(w.Records(ctx, "r", "", 0))(t)
	testbed.Must(w.List(ctx, client.ListRequest{Finished: true, Limit: 5}))(t)
	testbed.Must(w.Export(ctx, "r"))(t)
	_, err := w.Start(ctx, "s", w.parse("events: [a]\nconstraints: [{to: a, min: 2}, {to: a, max: 1}]"), client.StartOptions{})
	wantRefusal(t, err, client.ErrInfeasible, "")

	testbed.Must(w.Start(ctx, "tour", w.parse(hopelessTour), client.StartOptions{Force: true}))(t)
	testbed.Must(w.Advice(ctx, "tour", "van"))(t)
	testbed.Must(w.Query(ctx, "tour", client.Query{Question: dispatch.Question{Truck: "van", Schedule: true}}))(t)
	w.setClock("60m")
	w.report("tour", "mill.done")
	testbed.Must(w.Inspect(ctx, "tour"))(t)
}
