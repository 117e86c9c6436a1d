package broker

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// A real server sends this error only if its timer races with the handshake.
func TestAConnectionThatIsClosedForGoodIsNoticed(t *testing.T) {
	listener := testbed.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	opened := make(chan struct{})
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		fmt.Fprint(conn, "INFO {\"max_payload\":1048576}\r\n")
		for lines := bufio.NewScanner(conn); lines.Scan() && lines.Text() != "PING"; {
			continue
		}
		fmt.Fprint(conn, "PONG\r\n")
		<-opened
		fmt.Fprint(conn, "-ERR 'Authentication Timeout'\r\n")
		<-t.Context().Done()
	}()
	b := testbed.Must(Open(Config{URL: "nats://" + listener.Addr().String()}, zerolog.Nop()))(t)
	defer b.Close()
	close(opened)
	testbed.Eventually(t, "the loss is noticed", func() bool { return b.Lost.Err() != nil })
	if cause := context.Cause(b.Lost); !errors.Is(cause, ErrUnreachable) || !strings.Contains(cause.Error(), "Authentication Timeout") {
		t.Error(cause)
	}
}
