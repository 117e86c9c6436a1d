package nearmiss_test

import (
	"slices"
	"strconv"
	"testing"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

func TestHint(t *testing.T) {
	names := slices.Values([]string{"a", "A_in", "B_in", "B_out", "constraints", "Müller"})
	for word, meant := range map[string]string{
		"b_in": "B_in", "B_uot": "B_out", "Bout": "B_out", "contrains": "constraints", "Muller": "Müller",
		"z": "", "depot": "", "": "",
	} {
		want := ""
		if meant != "" {
			want = "; did you mean " + strconv.Quote(meant) + "?"
		}
		if got := nearmiss.Hint(word, names); got != want {
			t.Errorf("%q gives %q; want %q", word, got, want)
		}
	}
}
