package broker

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// This test only works settings out. It binds and dials nothing.
func TestEachListenerIsGuardedByItsOwnAuthentication(t *testing.T) {
	cert, key := testbed.Certificate(t)
	_, nkey := testbed.NKey(t)
	pair := fmt.Sprintf("cert_file: %q, key_file: %q", cert, key)
	expand := strings.NewReplacer(
		"USERS", "authorization {users: [{user: a, password: secret}]}\n",
		"SYSTEM", "accounts {SYS {users: [{user: s, password: secret}]}}\nsystem_account: SYS\n",
		"LOGIN", "authorization {user: b, password: secret}",
		"NKEY", nkey,
		"VERIFY", fmt.Sprintf("tls {%s, ca_file: %q, verify: true}", pair, cert),
		"NOCA", fmt.Sprintf("tls {%s, verify: true}", pair),
		"ENCRYPT", fmt.Sprintf("tls {%s}", pair),
		"WS", "port: 8443, no_tls: true",
	)
	const local, everywhere = "127.0.0.1:0", ":4222"
	for _, c := range []struct{ listen, file, refused string }{
		{everywhere, "VERIFY", ""},
		{everywhere, "NOCA", "clients"},
		{everywhere, "VERIFY\nallow_non_tls: true", "clients"},
		{everywhere, "SYSTEM", "clients"},
		{everywhere, "accounts {$SYS {users: [{user: s, password: secret}]}}", "clients"},
		{everywhere, "SYSTEM USERS", ""},
		{everywhere, "accounts {A {users: [{user: s, password: secret}]}}", ""},

		{local, "leafnodes {port: 7422}", "leafnodes"},
		{local, "leafnodes {listen: 127.0.0.1:7422}", ""},
		{local, "leafnodes {port: 7422, LOGIN}", ""},
		{local, "leafnodes {port: 7422, authorization {nkey: NKEY}}", ""},
		{local, "leafnodes {port: 7422, VERIFY}", ""},
		{local, "leafnodes {port: 7422, ENCRYPT}", "leafnodes"},
		{local, "VERIFY\nleafnodes {port: 7422}", "leafnodes"},
		{local, "USERS leafnodes {port: 7422}", ""},
		{local, "USERS no_auth_user: a\nleafnodes {port: 7422}", "leafnodes"},
		{local, "USERS no_auth_user: a\nleafnodes {port: 7422, LOGIN}", ""},

		{local, "USERS cluster {port: 6222}", "cluster"},
		{local, "cluster {listen: 127.0.0.1:6222}", ""},
		{local, "cluster {port: 6222, LOGIN}", ""},
		{local, "cluster {port: 6222, VERIFY}", ""},
		{local, "cluster {port: 6222, ENCRYPT}", "cluster"},
		{local, "USERS gateway {name: g, port: 7222}", "gateway"},
		{local, "gateway {name: g, listen: 127.0.0.1:7222}", ""},
		{local, "gateway {name: g, port: 7222, LOGIN}", ""},
		{local, "gateway {name: g, port: 7222, VERIFY}", ""},

		{local, "http_port: 8222\nprof_port: 6060", ""},
		{local, "USERS http: 0.0.0.0:8222", "monitoring"},
		{everywhere, "USERS http_port: 8222", "monitoring"},
		{everywhere, "VERIFY\nhttps_port: 8222", "monitoring"},
		{everywhere, "USERS http: 127.0.0.1:8222", ""},
		{everywhere, "USERS prof_port: 6060", "profiling"},

		{local, "websocket {listen: 127.0.0.1:8443, no_tls: true}", ""},
		{local, "USERS websocket {WS}", ""},
		{local, "USERS websocket {WS, no_auth_user: a}", "websocket"},
		{local, "USERS no_auth_user: a\nwebsocket {WS}", "websocket"},
		{local, "VERIFY\nwebsocket {WS}", "websocket"},
		{local, "websocket {port: 8443, VERIFY}", ""},
		{local, "websocket {WS, LOGIN}\nmqtt {port: 1883, LOGIN}", ""},
		{local, "websocket {WS, LOGIN}", "mqtt over websocket"},
		{local, "websocket {WS, LOGIN}\nleafnodes {listen: 127.0.0.1:7422}", "leafnodes over websocket"},

		{local, "mqtt {port: 1883}", "mqtt"},
		{local, "mqtt {listen: 127.0.0.1:1883}", ""},
		{local, "mqtt {port: 1883, authorization {token: secret}}", ""},
		{local, "mqtt {port: 1883, VERIFY}", ""},
		{local, "USERS mqtt {port: 1883}", ""},
		{local, "USERS mqtt {port: 1883, no_auth_user: a}", "mqtt"},
		{local, "allow_non_tls: true\nmqtt {port: 1883, VERIFY}", "mqtt"},
		{local, "VERIFY\nmqtt {port: 1883}", "mqtt"},
	} {
		file := testbed.File(t, "nats.conf", []byte(expand.Replace(c.file)))
		_, err := serverOptions(Config{Listen: c.listen, ServerConfig: file})
		if c.refused == "" && err != nil || c.refused != "" && (!says(err, file, "for "+c.refused+" without authentication") || says(err, "secret")) {
			t.Errorf("%s, %q: %v", c.listen, c.file, err)
		}
	}
}

func says(err error, words ...string) bool {
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			return false
		}
	}
	return true
}
