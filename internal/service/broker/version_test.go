package broker

import (
	"bufio"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestOnlyTheDaemonRefusesAnOldServer(t *testing.T) {
	current := testbed.Must(Open(Config{Listen: "127.0.0.1:0"}, zerolog.Nop()))(t)
	defer current.Close()
	for version, old := range map[string]bool{
		"1.14.0": true, "2.9.10": true, "2.10.29": true, "2.11.0": false, "2.12.0-RC.1": false, "2.100.0": false, "3.0.0": false,
	} {
		address := posingAs(t, version, strings.TrimPrefix(current.URL, "nats://"))
		url := "nats://me:secret@" + address
		b, err := Open(Config{URL: url}, zerolog.Nop())
		if err == nil {
			b.Close()
		}
		// Being unreachable has another exit status than a wrong setting.
		if old != (err != nil) || old && (!says(err, address, version, "2.11") || says(err, "secret") || errors.Is(err, ErrUnreachable)) {
			t.Errorf("%s: %v", version, err)
		}
		testbed.Must(Connect(url, Credentials{}))(t).Close()
	}
}

// posingAs relays to a server, and changes the version in its greeting.
func posingAs(t *testing.T, version, target string) (address string) {
	listener := testbed.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { listener.Close() })
	relay := func(near net.Conn) {
		defer near.Close()
		far, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		go func() {
			defer far.Close()
			_, _ = io.Copy(far, near)
		}()
		rest := bufio.NewReader(far)
		greeting, _ := rest.ReadString('\n')
		_, _ = io.Copy(near, io.MultiReader(strings.NewReader(strings.Replace(greeting, server.VERSION, version, 1)), rest))
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go relay(near)
		}
	}()
	return listener.Addr().String()
}
