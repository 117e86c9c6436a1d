// Package layering_test holds the direction of the module's imports.
package layering_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/dispatcher/dispatcher/"

// rules say which import paths, given by prefix, some packages must not reach, even indirectly.
var rules = []struct {
	name      string
	packages  []string
	forbidden []string
}{
	{
		name:      "clients and views do not know the service",
		packages:  []string{"client/...", "internal/view/...", "internal/wire"},
		forbidden: []string{module + "internal/service/"},
	},
	{
		name:      "the core knows no network, metrics or logging",
		packages:  []string{"dispatch/...", "compile/...", "plans/...", "labelset/...", "internal/engine/...", "internal/fleet/..."},
		forbidden: []string{"github.com/nats-io/", "github.com/prometheus/", "github.com/rs/zerolog"},
	},
	{
		name:      "the engine, and what the loop shares with the fleet, do not know the fleet",
		packages:  []string{"internal/engine/...", "internal/part", "internal/record", "internal/explain"},
		forbidden: []string{module + "internal/fleet"},
	},
}

func TestImportsRunOneWay(t *testing.T) {
	for _, rule := range rules {
		t.Run(rule.name, func(t *testing.T) {
			for _, pattern := range rule.packages {
				for _, pkg := range list(t, module+pattern) {
					for _, prefix := range rule.forbidden {
						if i := slices.IndexFunc(pkg.deps, func(dep string) bool { return strings.HasPrefix(dep, prefix) }); i >= 0 {
							t.Errorf("%s depends on %s", pkg.path, pkg.deps[i])
						}
					}
				}
			}
		})
	}
}

type goPackage struct {
	path string
	deps []string
}

// list returns the packages that match a pattern. What only their tests import is left out.
func list(t *testing.T, pattern string) (packages []goPackage) {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, pattern)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list %s found no package: %v\n%s", pattern, err, &stderr)
	}
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		packages = append(packages, goPackage{path: paths[0], deps: paths[1:]})
	}
	return packages
}
