package broker

import (
	"fmt"

	"github.com/nats-io/nats.go"
)

// Older servers take the journal's writes, but no run can be read back from them.
const neededMajor, neededMinor = 2, 11

// checkVersion refuses a server that says it is too old for a daemon.
func checkVersion(conn *nats.Conn) error {
	var major, minor int
	found := conn.ConnectedServerVersion()
	_, err := fmt.Sscanf(found, "%d.%d", &major, &minor)
	if err == nil && (major < neededMajor || major == neededMajor && minor < neededMinor) {
		return fmt.Errorf("the NATS server at %s is version %s, and a daemon needs %d.%d or later: upgrade it, or leave out --nats to use the embedded one",
			conn.ConnectedAddr(), found, neededMajor, neededMinor)
	}
	return nil
}
