package wire

import (
	"strings"
	"testing"
)

func FuzzParseAddress(f *testing.F) {
	for _, path := range []string{"list", "start.r", "report.r.van", "report.r._", "report.r.", "report.*.>", "list.r", "start.a b", "", "records.r.van.x"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		if a, ok := ParseAddress(path); ok && (a.Path() != path || strings.ContainsAny(a.Run+a.Agent, ".*> \t\r\n")) {
			t.Fatalf("%q is read as %+v", path, a)
		}
		if name := MakeName(path, MaxName); !ValidName(name) {
			t.Fatalf("%q is made into %q", path, name)
		}
	})
}

func TestSafeReply(t *testing.T) {
	for subject, want := range map[string]bool{
		"_INBOX.a.b": true, "_INBOX_truck7.a": true, "dispatchers.inbox": true,
		"dispatch.r.fire.van": false, "dispatcher.roster": false, "$JS.API.INFO": false, "*.r.fire.van": false, "": false,
	} {
		if SafeReply(subject) != want {
			t.Errorf("SafeReply(%q) is %v", subject, !want)
		}
	}
}
