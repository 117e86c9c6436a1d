package broker

import (
	"testing"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestCredentialsBesideAConfigurationCountOrAreRefused(t *testing.T) {
	seed, public := testbed.NKey(t)
	otherSeed, _ := testbed.NKey(t)
	_, creds := operatorMode(t)
	token, nkey := Credentials{Token: "secret"}, Credentials{NKey: seed}
	const plain = "max_connections: 9"
	const system = "accounts {SYS {}}\nsystem_account: SYS"
	users := "authorization {users: [{nkey: " + public + "}]}"
	for name, c := range map[string]struct {
		file        string
		credentials Credentials
		refusal     string
	}{
		"a token and no users":       {plain, token, ""},
		"a key and no users":         {plain, nkey, ""},
		"the file's token":           {"authorization {token: secret}", token, ""},
		"one of the file's keys":     {users, nkey, ""},
		"another token":              {"authorization {token: other}", token, "--token"},
		"another key":                {users, Credentials{NKey: otherSeed}, "--nkey"},
		"a token and users":          {users, token, "--token"},
		"a key and a token":          {"authorization {token: other}", nkey, "--nkey"},
		"nothing and users":          {users, Credentials{}, "--nkey"},
		"a JWT and no operator":      {plain, Credentials{Creds: creds}, "--creds"},
		"a token and system account": {system, token, "system account"},
		"a key and system account":   {system, nkey, "system account"},
	} {
		t.Run(name, func(t *testing.T) {
			file := testbed.File(t, "nats.conf", []byte(c.file))
			server, err := Open(Config{Listen: "127.0.0.1:0", ServerConfig: file, Credentials: c.credentials}, zerolog.Nop())
			if err != nil {
				if c.refusal == "" || !says(err, file, c.refusal) || says(err, "secret") {
					t.Error(err)
				}
				return
			}
			defer server.Close()
			if c.refusal != "" {
				t.Error("it is not refused")
			}
			testbed.Must(Connect(server.URL, c.credentials))(t).Close()
			if conn, err := Connect(server.URL, Credentials{}); err == nil {
				conn.Close()
				t.Error("anybody is let in")
			}
		})
	}
}
