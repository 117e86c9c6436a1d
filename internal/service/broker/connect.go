package broker

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Credentials prove who is connecting. All but Token and InboxPrefix name files.
type Credentials struct {
	// Creds holds a user's JWT and seed, and NKey a seed alone.
	Creds, NKey string
	Token       string
	// Cert and Key are this side's certificate, and CA what the other side's must be signed by.
	Cert, Key, CA string
	// InboxPrefix replaces _INBOX in reply subjects, for a user confined to its own.
	InboxPrefix string
}

// Connect joins one of the servers at urls, and rejoins for as long as it takes.
func Connect(urls string, credentials Credentials, more ...nats.Option) (*nats.Conn, error) {
	options, err := credentials.identity()
	if err != nil {
		return nil, err
	}
	if credentials.Cert != "" {
		options = append(options, nats.ClientCert(credentials.Cert, credentials.Key))
	}
	if credentials.CA != "" {
		options = append(options, nats.RootCAs(credentials.CA))
	}
	options = append(options, nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.Timeout(time.Second), nats.IgnoreAuthErrorAbort())
	// Options fail on files that cannot be read, which is no fault of the network.
	settings := nats.GetDefaultOptions()
	for _, option := range append(options, more...) {
		if err := option(&settings); err != nil {
			return nil, err
		}
	}
	for address := range strings.SplitSeq(urls, ",") {
		settings.Servers = append(settings.Servers, strings.TrimSpace(address))
	}
	conn, err := settings.Connect()
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		// That error quotes the URL, password and all.
		return nil, fmt.Errorf("%q is not a NATS URL", Redact(urls))
	}
	if err != nil {
		return nil, fmt.Errorf("%w at %s: %w", ErrUnreachable, Redact(urls), err)
	}
	return conn, nil
}

// identity returns the options that say who the user is.
func (c Credentials) identity() ([]nats.Option, error) {
	if (c.Cert == "") != (c.Key == "") {
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	options := []nats.Option{nats.Name("dispatcher")}
	if c.Creds != "" {
		if _, err := os.Stat(c.Creds); err != nil {
			return nil, fmt.Errorf("reading the credentials: %w", withoutPath(err))
		}
		options = append(options, nats.UserCredentials(c.Creds))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("reading the NKey seed: %w", withoutPath(err))
		}
		options = append(options, option)
	}
	if c.Token != "" {
		options = append(options, nats.Token(c.Token))
	}
	if c.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(c.InboxPrefix))
	}
	return options, nil
}

// withoutPath keeps a secret out of the log when it was given in place of its file's name.
func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("its file: %w", failure.Err)
	}
	return err
}

// Redact removes the users, passwords and tokens from a list of URLs.
func Redact(urls string) string {
	pieces := strings.Split(urls, "@")
	// A password may hold a comma, so what precedes an @ is dropped back to its scheme.
	for i, piece := range pieces[:len(pieces)-1] {
		keep := 0
		if scheme := strings.LastIndex(piece, "://"); scheme >= 0 {
			keep = scheme + len("://")
		} else if i > 0 {
			keep = strings.Index(piece, ",") + 1
		}
		pieces[i] = piece[:keep]
	}
	return strings.Join(pieces, "")
}
