package membership

import (
	"hash/fnv"

	"github.com/dispatcher/dispatcher/client"
)

// Owner returns the member that a run belongs to, or "" if there is none. It
// is rendezvous hashing: when a member comes or goes, only its own share moves.
// Daemons of different releases must agree on it.
func Owner(members []string, run client.RunID) string {
	var owner string
	var best uint64
	key := hash(string(run))
	for _, member := range members {
		if score := mix(key ^ hash(member)); score >= best {
			owner, best = member, score
		}
	}
	return owner
}

func hash(name string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(name))
	return h.Sum64()
}

// mix spreads the bits of similar names, which FNV leaves close together.
func mix(x uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	x = (x ^ x>>32) * odd
	x = (x ^ x>>29) * odd
	return x ^ x>>32
}
