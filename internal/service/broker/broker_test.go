package broker

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

// This test only works settings out. It binds and dials nothing.
func TestTheNetworkIsNotLetInWithoutAuthentication(t *testing.T) {
	seed, _ := testbed.NKey(t)
	cert, key := testbed.Certificate(t)
	file := func(text string) string { return testbed.File(t, "nats.conf", []byte(text)) }
	const users = "authorization {users: [{user: a, password: b}]}\n"
	for i, c := range []struct {
		config  Config
		allowed bool
	}{
		{Config{Listen: "127.0.0.1:4222"}, true},
		{Config{Listen: "[::1]:0"}, true},
		{Config{Listen: "localhost:0"}, true},
		{Config{Listen: ":4222"}, false},
		{Config{Listen: "[::]:4222"}, false},
		{Config{Listen: "depot.invalid:4222"}, false},
		{Config{Listen: ":4222", Credentials: Credentials{Token: "secret"}}, true},
		{Config{Listen: ":4222", Credentials: Credentials{NKey: seed}}, true},
		{Config{Listen: ":4222", Credentials: Credentials{Cert: cert, Key: key}}, false},
		{Config{Listen: ":4222", Credentials: Credentials{Cert: cert, Key: key, CA: cert}}, true},
		{Config{Listen: ":4222", ServerConfig: file(users)}, true},
		{Config{Listen: ":4222", ServerConfig: file(users + "no_auth_user: a")}, false},
		{Config{Listen: ":4222", ServerConfig: file("max_connections: 9"), Credentials: Credentials{Token: "secret"}}, true},
		{Config{Listen: "127.0.0.1:0", ServerConfig: file("websocket {port: 8443, no_tls: true}")}, false},
	} {
		options, err := serverOptions(c.config)
		if refused := err != nil && strings.Contains(err.Error(), "without authentication"); refused == c.allowed || c.allowed && (err != nil || !options.SyncAlways) {
			t.Errorf("case %d, %s: %v", i, c.config.Listen, err)
		}
	}
}

func TestEachKindOfCredentials(t *testing.T) {
	seed, _ := testbed.NKey(t)
	otherSeed, _ := testbed.NKey(t)
	cert, key := testbed.Certificate(t)
	trusting, creds := operatorMode(t)
	_, otherCreds := operatorMode(t)
	for name, c := range map[string]struct {
		serverConfig string
		right, wrong Credentials
	}{
		"token": {"", Credentials{Token: "secret"}, Credentials{Token: "guess"}},
		"nkey":  {"", Credentials{NKey: seed}, Credentials{NKey: otherSeed}},
		"tls":   {"", Credentials{Cert: cert, Key: key, CA: cert}, Credentials{CA: cert}},
		"creds": {trusting, Credentials{Creds: creds}, Credentials{Creds: otherCreds}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := testbed.Must(Open(Config{Listen: "127.0.0.1:0", ServerConfig: c.serverConfig, Credentials: c.right}, zerolog.Nop()))(t)
			defer server.Close()
			testbed.Must(Connect(server.URL, c.right))(t).Close()
			for _, wrong := range []Credentials{c.wrong, {}} {
				if conn, err := Connect(server.URL, wrong); err == nil {
					conn.Close()
					t.Errorf("%+v is let in", wrong)
				}
			}
		})
	}
}

// operatorMode writes the configuration of a server that trusts a new operator, and a user's credentials.
func operatorMode(t *testing.T) (serverConfig, creds string) {
	pair := func(prefix nkeys.PrefixByte) (nkeys.KeyPair, string) {
		key := testbed.Must(nkeys.CreatePair(prefix))(t)
		return key, testbed.Must(key.PublicKey())(t)
	}
	operator, operatorID := pair(nkeys.PrefixByteOperator)
	account, accountID := pair(nkeys.PrefixByteAccount)
	_, systemID := pair(nkeys.PrefixByteAccount)
	user, userID := pair(nkeys.PrefixByteUser)
	sign := func(claims jwt.Claims, key nkeys.KeyPair) string { return testbed.Must(claims.Encode(key))(t) }
	text := fmt.Appendf(nil, "operator: %q\nsystem_account: %q\nresolver: MEMORY\nresolver_preload: {%s: %q, %[2]s: %[5]q}",
		sign(jwt.NewOperatorClaims(operatorID), operator), systemID,
		accountID, sign(jwt.NewAccountClaims(accountID), operator), sign(jwt.NewAccountClaims(systemID), operator))
	file := testbed.Must(jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), testbed.Must(user.Seed())(t)))(t)
	return testbed.File(t, "nats.conf", text), testbed.File(t, "user.creds", file)
}

func TestErrorsHoldNoSecret(t *testing.T) {
	nobody := testbed.FreeAddress(t)
	for _, c := range []struct {
		url         string
		credentials Credentials
	}{
		{url: "nats://me:secret@" + nobody},
		{url: "secret@" + nobody + ",nats://me:secret@" + nobody},
		{url: "nats://me:secret%zz@" + nobody},
		{url: "nats://me:x@secret@" + nobody},
		{nobody, Credentials{Token: "secret"}},
		{nobody, Credentials{NKey: "secret"}},
		{nobody, Credentials{Creds: "secret"}},
	} {
		if _, err := Connect(c.url, c.credentials); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", c.url, err)
		}
	}
	if got := Redact("tls://a:se,cret@n1:4222,n2,nats://token@n3"); got != "tls://n1:4222,n2,nats://n3" {
		t.Errorf("redacted: %s", got)
	}
}

func TestADirectoryAndAPortServeOneDaemon(t *testing.T) {
	config := Config{Listen: "127.0.0.1:0", Data: t.TempDir()}
	first := testbed.Must(Open(config, zerolog.Nop()))(t)
	defer first.Close()
	if _, err := Open(config, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "another daemon") {
		t.Errorf("the same directory: %v", err)
	}
	taken := strings.TrimPrefix(first.URL, "nats://")
	if _, err := Open(Config{Listen: taken}, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), taken) {
		t.Errorf("the same port: %v", err)
	}
}
