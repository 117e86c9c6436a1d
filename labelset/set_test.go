package labelset_test

import (
	"fmt"
	"math/big"
	"testing"

	"github.com/dispatcher/dispatcher/labelset"
)

// free returns every labeling of some constraints with two disjuncts each.
func free(constraints int) labelset.Set {
	var b labelset.Builder
	rest := labelset.Forced
	for c := range labelset.Pick(constraints) {
		rest = b.Fork(2*c, rest, b.Fork(2*c+1, rest, labelset.Dead))
	}
	return b.Set(rest)
}

func Example() {
	// Picks 0 and 1 belong to one constraint, and 2 and 3 to another.
	var b labelset.Builder
	second := b.Fork(2, labelset.Forced, b.Fork(3, labelset.Forced, labelset.Dead))
	set := b.Set(b.Fork(0, second, b.Fork(1, labelset.Open, labelset.Dead)))
	fmt.Println(set.Count(), set.Complete())
	fmt.Println(set.With(set.Root(), 0) == second, set.With(set.Root(), 1) == labelset.Open)
	// Output:
	// 2 false
	// true true
}

func TestCountsOutgrowAMachineWord(t *testing.T) {
	for _, constraints := range []int{0, 1, 63, 64, 65, 200} {
		set, want := free(constraints), new(big.Int).Lsh(big.NewInt(1), uint(constraints))
		if set.Count().Cmp(want) != 0 || set.Forks() != 2*constraints {
			t.Errorf("%d constraints: %v labelings in %d forks", constraints, set.Count(), set.Forks())
		}
	}
}

func TestEqualBranchesAreStoredOnce(t *testing.T) {
	var b labelset.Builder
	var first []labelset.Branch
	for pick := range labelset.Pick(1000) {
		first = append(first, b.Fork(pick, labelset.Forced, labelset.Dead))
	}
	for pick, want := range first {
		if got := b.Fork(labelset.Pick(pick), labelset.Forced, labelset.Dead); got != want {
			t.Fatalf("pick %d: branch %d, then %d", pick, want, got)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	good, _ := free(70).MarshalBinary()
	for _, seed := range [][]byte{good, good[:len(good)-1], {3, 0, 3, 0}, {9}, {0x80}, nil} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var set, again labelset.Set
		if set.UnmarshalBinary(data) != nil {
			return
		}
		written, _ := set.MarshalBinary()
		if err := again.UnmarshalBinary(written); err != nil || again.Count().Cmp(set.Count()) != 0 || again.Complete() != set.Complete() {
			t.Errorf("%v labelings came back as %v: %v", set.Count(), again.Count(), err)
		}
	})
}
