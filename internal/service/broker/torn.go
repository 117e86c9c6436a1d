package broker

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/minio/highwayhash"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"
)

// repairChecksums finishes each write of a stream's settings that a crash cut short. The server writes
// the settings and then their checksum. If the two differ it starts without the stream, and the runs
// in it are lost.
func repairChecksums(dir string, log zerolog.Logger) error {
	streams, _ := fs.Glob(os.DirFS(dir), server.JetStreamStoreDir+"/*/streams/*") // The pattern is valid.
	for _, stream := range streams {
		name, sumPath := filepath.Base(stream), filepath.Join(dir, stream, server.JetStreamMetaFileSum)
		settings, _ := os.ReadFile(filepath.Join(dir, stream, server.JetStreamMetaFile))
		var config struct {
			Name string `json:"name"`
		}
		// A missing checksum is written too. The server would write none, and drop the stream at every start.
		found, _ := os.ReadFile(sumPath)
		if err := json.Unmarshal(settings, &config); err != nil || config.Name != name {
			continue // It was never made, or is encrypted, or has other damage.
		}
		key := sha256.Sum256([]byte(name))
		hash, _ := highwayhash.New64(key[:]) // The key has the right length.
		hash.Write(settings)
		if sum := hex.EncodeToString(hash.Sum(nil)); sum != string(found) {
			log.Warn().Str("stream", name).Msg("finishing a change of the stream's settings that a crash cut short")
			if err := os.WriteFile(sumPath, []byte(sum), 0o600); err != nil {
				return err
			}
		}
	}
	return nil
}
