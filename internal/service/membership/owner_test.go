package membership

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestSharesAreEven(t *testing.T) {
	var members []string
	for i := range 20 {
		members = append(members, fmt.Sprint("host-", i))
		for _, shards := range []int{1, 4, 12, 256} {
			shares := map[string]int{}
			for _, member := range members {
				shares[member] = 0
			}
			for _, owner := range Owners(members, shards) {
				shares[owner]++
			}
			if counts := slices.Collect(maps.Values(shares)); len(counts) != len(members) || slices.Max(counts)-slices.Min(counts) > 1 {
				t.Fatalf("%d shards are shared as %v", shards, shares)
			}
		}
	}
}

// Exact, since daemons of different releases must agree.
func TestFewShardsMoveBesideALeaversOwn(t *testing.T) {
	for members, want := range map[string]string{"a b c": "cbbbcacbaaca", "b a": "bbbbbaabaaaa"} {
		if got := strings.Join(Owners(strings.Fields(members), 12), ""); got != want {
			t.Errorf("%s own %s, want %s", members, got, want)
		}
	}
}
