//go:build unix

package systemtest

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// judge reads the whole stream, as a subscriber who was away all along, and checks each run.
func (tr *traffic) judge(stream jetstream.Stream) map[client.RunID]findings {
	tr.mu.Lock()
	runs := slices.Collect(maps.Keys(tr.seen))
	tr.mu.Unlock()
	// Records are stored behind, so give them time.
	stored := readRecords(tr.t, stream)
	unfinished := func(run client.RunID) bool {
		return !slices.ContainsFunc(stored[run], func(text string) bool { return strings.Contains(text, `"type":"done"`) })
	}
	for deadline := time.Now().Add(testbed.Patience); slices.ContainsFunc(runs, unfinished) && time.Now().Before(deadline); {
		time.Sleep(100 * time.Millisecond)
		stored = readRecords(tr.t, stream)
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	found := map[client.RunID]findings{}
	for run, e := range tr.seen {
		e.stored = stored[run]
		found[run] = check(*e)
	}
	return found
}

func readRecords(t *testing.T, stream jetstream.Stream) map[client.RunID][]string {
	stored := map[client.RunID][]string{}
	last := testbed.Must(stream.Info(t.Context()))(t).State.LastSeq
	messages := testbed.Must(testbed.Must(stream.OrderedConsumer(t.Context(), jetstream.OrderedConsumerConfig{}))(t).Messages())(t)
	defer messages.Stop()
	for position := uint64(0); position < last; {
		msg := testbed.Must(messages.Next(jetstream.NextMaxWait(testbed.Patience)))(t)
		position = testbed.Must(msg.Metadata())(t).Sequence.Stream
		stored[runOf(msg.Subject())] = append(stored[runOf(msg.Subject())], string(msg.Data()))
	}
	return stored
}
