package membership

import (
	"fmt"
	"testing"

	"github.com/dispatcher/dispatcher/client"
)

func TestSharesAreEvenAndOnlyALeaversShareMoves(t *testing.T) {
	members := []string{"host-a", "host-b", "host-c"}
	shares := map[string]int{}
	for i := range 9000 {
		run := client.RunID(fmt.Sprint("run-", i))
		owner := Owner(members, run)
		shares[owner]++
		if later := Owner([]string{"host-b", "host-a"}, run); owner != "host-c" && later != owner {
			t.Fatalf("%s moves from %s to %s", run, owner, later)
		}
	}
	// Exact, since daemons of different releases must agree.
	if got := fmt.Sprint(shares); got != "map[host-a:2982 host-b:3010 host-c:3008]" {
		t.Errorf("the shares are %s", got)
	}
}
