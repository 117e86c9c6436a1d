package main

import (
	"strings"
	"testing"
)

func TestFirstDifference(t *testing.T) {
	const day = "step 0\nmemory 10\nrecord a\n"
	for _, c := range []struct{ name, other, ignored, want string }{
		{"the same", day, "", ""},
		{"another record", "step 0\nmemory 10\nrecord b\n", "", "differs at line 3\n  - record a\n  + record b"},
		{"cut short", "step 0\nmemory 10\n", "", "differs at line 3\n  - record a\n  + (end)"},
		{"longer", day + "step 1\n", "", "differs at line 4\n  - (end)\n  + step 1"},
		{"an ignored kind", "step 0\nmemory 12\nmemory 1\nrecord a\n", "memory", ""},
		{"past an ignored kind", "step 0\nrecord b\n", "memory", "differs at line 3\n  - record a\n  + record b"},
	} {
		if got := firstDifference(day, c.other, []string{c.ignored}); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestALongLineShowsItsKindAndWhereItDiffers(t *testing.T) {
	filler := strings.Repeat("x", 1000)
	got := firstDifference("answer "+filler+"OLD"+filler+"\n", "answer "+filler+"NEW"+filler+"\n", nil)
	if len(got) > 600 || !strings.Contains(got, "- answer") || !strings.Contains(got, "OLD") || !strings.Contains(got, "NEW") {
		t.Errorf("got %q", got)
	}
}
