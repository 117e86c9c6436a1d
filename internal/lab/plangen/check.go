package plangen

import (
	"flag"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Check runs a property on the same 600 cases each time. The flags
// -rapid.seed and -rapid.checks choose others. Tests that call it must not be
// parallel, because rapid takes its settings from flags alone.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	CheckFew(t, 600, property)
}

// CheckFew is Check with fewer cases, for a property that is slow.
func CheckFew(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(cases), "rapid.nofailfile": "true"} {
		if given[name] {
			continue
		}
		setting := flag.Lookup(name).Value
		defer func(old string) { _ = setting.Set(old) }(setting.String()) // it was valid before
		if err := setting.Set(value); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// CheckAll is CheckFew for a test that needs enough cases of some kind. It draws
// all its cases even with -short, under which rapid would draw a fifth.
func CheckAll(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	if testing.Short() {
		cases *= 5
	}
	CheckFew(t, cases, property)
}
