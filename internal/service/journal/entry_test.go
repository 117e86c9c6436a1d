package journal

import (
	"bytes"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestEntriesOfEachVersionReadAndWriteAsEver(t *testing.T) {
	first := testbed.Must(os.ReadFile("testdata/v1.jsonl"))(t)
	second := testbed.Must(os.ReadFile("../daemon/testdata/v2/changing.journal.jsonl"))(t)
	compiled := testbed.Must(os.ReadFile("../daemon/testdata/compiled/dock.journal.jsonl"))(t)
	third := testbed.Must(os.ReadFile("../daemon/testdata/v3/docks.journal.jsonl"))(t)
	fourth := testbed.Must(os.ReadFile("../daemon/testdata/v4/crew.journal.jsonl"))(t)
	for line := range bytes.Lines(bytes.Join([][]byte{first, second, compiled, third, fourth}, nil)) {
		written := testbed.Must(encode(testbed.Must(decode(line))(t)))(t)
		// Entries once had the epoch that the log now has.
		if !bytes.Equal(written, regexp.MustCompile(`"epoch":\d+,|,"epoch":\d+}$`).ReplaceAllFunc(bytes.TrimSpace(line), func(found []byte) []byte {
			return found[len(bytes.TrimRight(found, "}")):]
		})) {
			t.Errorf("%s is written as\n%s", line, written)
		}
	}
	if _, err := decode([]byte(`{"version":5,"steps":"new"}`)); !errors.Is(err, ErrUnreadable) || !strings.Contains(err.Error(), "version 5") {
		t.Errorf("a later version: %v", err)
	}
}

func TestARecordTooLargeForAMessageLosesOnlyItsDetails(t *testing.T) {
	record := client.Record{Run: "r", Record: dispatch.Record{Seq: 4, Type: dispatch.TypeViolation, At: 9, Message: strings.Repeat("x", 2000)}}
	_, body, err := Fit(record, 1000)
	if want := `{"seq":4,"type":"violation","at_ms":9,"run":"r","time":"0001-01-01T00:00:00Z","truncated":true}`; string(body) != want || err != nil {
		t.Errorf("got %s, %v", body, err)
	}
}
