// Package testbed helps tests run real daemons, servers and clients on loopback.
package testbed

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for what should take a moment, on a busy machine.
const Patience = time.Minute

// Process is a program that ends with its test.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	// Stdout and Stderr hold what it has written so far.
	Stdout, Stderr Buffer
}

// Start runs a program with further environment variables.
func Start(t testing.TB, env []string, program string, args ...string) *Process {
	t.Helper()
	p := &Process{cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Env = append(os.Environ(), env...)
	p.cmd.Stdout = &p.Stdout
	p.cmd.Stderr = &p.Stderr
	endWithParent(p.cmd)
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // Wait tells the status.
		close(p.exited)
	}()
	t.Cleanup(p.Kill)
	return p
}

// Signal signals the process, unless it has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// ID returns the process id.
func (p *Process) ID() int { return p.cmd.Process.Pid }

// Kill ends the process without warning.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait returns the process's exit status.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		t.Fatalf("%v does not end:\n%s", p.cmd.Args, &p.Stderr)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Addresses are where a daemon serves.
type Addresses struct{ NATS, HTTP, Daemon string }

// Serving waits for a daemon to log its addresses.
func (p *Process) Serving(t testing.TB) (found Addresses) {
	t.Helper()
	Eventually(t, "the daemon serves", func() bool {
		exited := p.Exited()
		for line := range strings.Lines(p.Stderr.String()) {
			if strings.Contains(line, `"message":"serving"`) {
				return json.Unmarshal([]byte(line), &found) == nil
			}
		}
		if exited {
			t.Fatalf("%v has ended:\n%s", p.cmd.Args, &p.Stderr)
		}
		return false
	})
	return found
}

// Buffer can be read while it is written.
type Buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *Buffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Eventually waits for something that sends no message when it comes true.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// FreeAddress returns a loopback address that a server can keep across restarts.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	return listener.Addr().String()
}

// Must turns an error into the test's failure: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Get fetches a page.
func Get(t testing.TB, url string) (status int, body string) {
	t.Helper()
	response, err := (&http.Client{Timeout: Patience}).Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, string(Must(io.ReadAll(response.Body))(t))
}

// Scrape returns a daemon's series, by name and labels as they are exposed.
func Scrape(t testing.TB, site string) map[string]float64 {
	t.Helper()
	_, body := Get(t, site+"/metrics")
	series := map[string]float64{}
	for line := range strings.Lines(body) {
		if cut := strings.LastIndex(line, " "); line[0] != '#' && cut > 0 {
			series[line[:cut]] = Must(strconv.ParseFloat(strings.TrimSpace(line[cut:]), 64))(t)
		}
	}
	return series
}
