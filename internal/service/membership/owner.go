package membership

import (
	"hash/fnv"
)

// Owners returns the member that each shard belongs to, or "" if there is none. Each
// shard in turn goes to the member that hashes highest with it and has room, so the
// shares are even, and few others move when a member comes or goes. Daemons of different
// releases must agree on it.
func Owners(members []string, shards int) []string {
	owners, held := make([]string, shards), make([]int, len(members))
	if len(members) == 0 {
		return owners
	}
	fair, extra := shards/len(members), shards%len(members)
	for shard := range owners {
		best, highest := -1, uint64(0)
		for i, member := range members {
			room := held[i] < fair || held[i] == fair && extra > 0
			if score := mix(mix(uint64(shard+1)) ^ hash(member)); room && (best < 0 || score > highest) {
				best, highest = i, score
			}
		}
		held[best]++
		if held[best] > fair {
			extra--
		}
		owners[shard] = members[best]
	}
	return owners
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
