//go:build unix

package main

import (
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// keepRunning starts a program and stops it when the test ends.
func keepRunning(t *testing.T, dir, program string, args ...string) {
	var output strings.Builder
	process := exec.CommandContext(t.Context(), program, args...)
	process.Dir, process.Stdout, process.Stderr = dir, &output, &output
	process.Cancel, process.WaitDelay = func() error { return process.Process.Signal(syscall.SIGTERM) }, 10*time.Second
	check(t, process.Start())
	t.Cleanup(func() {
		if err := process.Wait(); t.Failed() {
			t.Logf("%s ended with %v:\n%s", program, err, &output)
		}
	})
}

// eventually retries what waits on another process, for up to a minute.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(200 * time.Millisecond)
	}
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// needTool skips a test on a machine that lacks a program, and fails it in CI.
func needTool(t *testing.T, name string) {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else {
		check(t, err)
	}
}
