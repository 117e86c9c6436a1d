package broker

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// requireLogin makes the server ask every client for the daemon's own token or NKey.
// If its configuration has logins already, the daemon's must be one of them.
func requireLogin(options *server.Options, credentials Credentials) error {
	public, err := publicKey(credentials.NKey)
	switch {
	case err != nil:
		return err
	case credentials.Creds != "" && !hasOperator(options):
		return errors.New("--creds needs a server that knows its operator: give --nats, or --nats-config with an operator")
	case (public != "" || credentials.Token != "") && onlySystemAccount(options):
		return errors.New("--token and --nkey cannot count beside a system account alone, which lets anybody in: put the daemon's login in an authorization block")
	case hasLogins(options):
		return checkLogin(options, credentials, public)
	}
	options.Authorization = credentials.Token
	if public != "" {
		options.Nkeys = []*server.NkeyUser{{Nkey: public}}
	}
	return nil
}

// checkLogin says why the daemon would be refused, which its connection shows only as a timeout.
func checkLogin(options *server.Options, credentials Credentials, public string) error {
	hashed := strings.HasPrefix(options.Authorization, "$2") // bcrypt, which the server checks
	switch {
	case credentials.Token != "" && options.Authorization == "":
		return errors.New("--token cannot go with this file's users: give the daemon one of them with --nkey or --creds")
	case credentials.Token != "" && credentials.Token != options.Authorization && !hashed:
		return errors.New("--token is not this file's token")
	case public != "" && !slices.ContainsFunc(options.Nkeys, func(user *server.NkeyUser) bool { return user.Nkey == public }):
		return fmt.Errorf("--nkey is not among this file's users: its public key is %s", public)
	}
	return nil
}

// lacksLogin reports whether the server demands a login and the daemon has none.
func lacksLogin(o *server.Options, c Credentials) bool {
	return c.Token == "" && c.NKey == "" && c.Creds == "" && hasLogins(o) && !admitsAnonymous(o)
}

func hasOperator(o *server.Options) bool {
	return len(o.TrustedOperators) > 0 || len(o.TrustedKeys) > 0
}

func hasLogins(o *server.Options) bool {
	return o.Authorization != "" || o.Username != "" || len(o.Users) > 0 || len(o.Nkeys) > 0 || hasOperator(o)
}

// admitsAnonymous reports whether a client that shows nothing is given a user.
func admitsAnonymous(o *server.Options) bool {
	return o.NoAuthUser != "" || o.DefaultSentinel != "" || onlySystemAccount(o)
}

// onlySystemAccount reports whether there are no logins but the system
// account's. The server then makes up a no_auth_user.
func onlySystemAccount(o *server.Options) bool {
	if len(o.Accounts) != 1 || hasOperator(o) || o.Authorization != "" || o.Username != "" {
		return false
	}
	name := o.Accounts[0].Name
	return (name == o.SystemAccount || name == server.DEFAULT_SYSTEM_ACCOUNT) &&
		!slices.ContainsFunc(o.Users, func(user *server.User) bool { return user.Account == nil }) &&
		!slices.ContainsFunc(o.Nkeys, func(user *server.NkeyUser) bool { return user.Account == nil })
}

// publicKey returns the public half of the seed in a file, if one is named.
func publicKey(seedFile string) (string, error) {
	if seedFile == "" {
		return "", nil
	}
	seed, err := os.ReadFile(seedFile)
	if err != nil {
		return "", fmt.Errorf("reading the NKey seed: %w", withoutPath(err))
	}
	pair, err := nkeys.ParseDecoratedUserNKey(seed)
	if err != nil {
		return "", fmt.Errorf("reading the NKey seed: %w", err)
	}
	return pair.PublicKey()
}
