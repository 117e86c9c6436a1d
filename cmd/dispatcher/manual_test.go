//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^```sh\n(.*?)^```$")
	// optionalTools are not on every machine. CI has those that the pages use.
	optionalTools = regexp.MustCompile(`(?m)(?:^|\| )(z3|promtool|nats|curl|jq) `)
)

// preamble passes over the commands that fetch, build or test the project:
// they have produced the program under test, or would run this test again.
const preamble = `set -euo pipefail
passed_over() { echo "passed over: $*" >&2; }
go() { passed_over go "$@"; }
git() { passed_over git "$@"; }
.ci/run() { passed_over .ci/run; }
`

// TestManual runs the sh blocks of each page in order, in a scratch copy of
// the repository. With -v it shows what they print and what was passed over.
func TestManual(t *testing.T) {
	for _, page := range manualPages(t) {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			var script strings.Builder
			for _, block := range shellBlock.FindAllStringSubmatch(readPage(t, page), -1) {
				script.WriteString(block[1])
			}
			if script.Len() > 0 {
				runScript(t, script.String())
			}
		})
	}
}

func runScript(t *testing.T, script string) {
	for _, tool := range optionalTools.FindAllStringSubmatch(script, -1) {
		needTool(t, tool[1])
	}
	scratch := t.TempDir()
	for _, folder := range []string{"plans/examples", "docs", "deploy"} {
		check(t, os.CopyFS(filepath.Join(scratch, folder), os.DirFS(filepath.Join(repository, folder))))
	}
	broker, web := freeAddress(t), freeAddress(t)
	script = strings.NewReplacer("127.0.0.1:4222", broker, "localhost:4222", broker, "127.0.0.1:8080", web, "localhost:8080", web).Replace(script)

	// A file, unlike a pipe, does not keep the test waiting for a daemon in the background.
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	check(t, err)
	defer log.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-c", preamble+"set -x\n"+script)
	shell.Dir, shell.Stdout, shell.Stderr = scratch, log, log
	shell.Env = append(os.Environ(), loopbackSettings(broker, web)...)
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(t, shell.Start())
	failure := shell.Wait()
	_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // fails if the page left nothing running

	output, err := os.ReadFile(log.Name())
	check(t, err)
	t.Logf("%s", output[max(0, len(output)-6000):])
	check(t, failure)
}

// loopbackSettings moves every default address to the test's own.
func loopbackSettings(broker, web string) []string {
	settings := []string{"DISPATCHER_LISTEN=" + broker, "DISPATCHER_HTTP=" + web, "NATS_URL=nats://" + broker, "DISPATCHER_DEMO_SPEED=20000"}
	for _, cmd := range withDescendants(newRootCommand()) {
		if flag := cmd.Flags().Lookup("nats"); flag != nil && flag.DefValue != "" {
			settings = append(settings, fmt.Sprintf("%s=nats://%s", variableName(cmd.CommandPath(), flag.Name), broker))
		}
	}
	return settings
}
