// Package examples holds the example plans, so that a program can use them
// far from this folder.
package examples

import (
	"embed"

	"github.com/dispatcher/dispatcher/plans"
)

// Files holds the plans and reports files of this folder.
//
//go:embed *.yaml *.jsonl
var Files embed.FS

// Plan parses the example of the given name, such as "three-deliveries".
func Plan(name string) (*plans.Plan, error) {
	data, err := Files.ReadFile(name + ".yaml")
	if err != nil {
		return nil, err
	}
	return plans.Parse(name+".yaml", data)
}
