package broker

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestAStreamSurvivesACrashAmidAChangeOfItsSettings(t *testing.T) {
	t.Run("stale checksum", func(t *testing.T) {
		survives(t, func(path string, stale []byte) error { return os.WriteFile(path, stale, 0o600) })
	})
	t.Run("no checksum", func(t *testing.T) {
		survives(t, func(path string, _ []byte) error { return os.Remove(path) })
	})
}

func survives(t *testing.T, tear func(path string, stale []byte) error) {
	config := Config{Listen: "127.0.0.1:0", Data: t.TempDir()}
	b := testbed.Must(Open(config, zerolog.Nop()))(t)
	js := testbed.Must(jetstream.New(b.Conn))(t)
	testbed.Must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "S", Subjects: []string{"before"}}))(t)
	testbed.Must(js.Publish(t.Context(), "before", nil))(t)
	path := filepath.Join(config.Data, "jetstream/$G/streams/S/meta.sum")
	stale := testbed.Must(os.ReadFile(path))(t)
	testbed.Must(js.UpdateStream(t.Context(), jetstream.StreamConfig{Name: "S", Subjects: []string{"after"}}))(t)
	b.Close()
	if err := tear(path, stale); err != nil {
		t.Fatal(err)
	}

	b = testbed.Must(Open(config, zerolog.Nop()))(t)
	defer b.Close()
	info := testbed.Must(testbed.Must(jetstream.New(b.Conn))(t).Stream(t.Context(), "S"))(t).CachedInfo()
	if info.State.Msgs != 1 || info.Config.Subjects[0] != "after" {
		t.Errorf("the stream is %+v", info)
	}
}
