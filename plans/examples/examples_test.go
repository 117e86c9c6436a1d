package examples_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/plans/examples"
)

func TestEveryExampleParses(t *testing.T) {
	files, err := fs.Glob(examples.Files, "*.yaml")
	if err != nil || len(files) < 3 {
		t.Fatalf("found %v, %v", files, err)
	}
	for _, file := range files {
		if _, err := examples.Plan(strings.TrimSuffix(file, ".yaml")); err != nil {
			t.Error(err)
		}
	}
}
