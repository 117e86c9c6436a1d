package broker

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// serverOptions works out the embedded server's settings, and refuses unsafe
// ones. It opens no socket.
func serverOptions(config Config) (*server.Options, error) {
	options := &server.Options{}
	if config.ServerConfig != "" {
		var err error
		if options, err = server.ProcessConfigFile(config.ServerConfig); err != nil {
			return nil, fmt.Errorf("reading %s: %w", config.ServerConfig, err)
		}
	} else if err := demand(options, config.Credentials); err != nil {
		return nil, err
	}
	if err := serveTLS(options, config.Credentials); err != nil {
		return nil, err
	}
	host, portText, err := net.SplitHostPort(config.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("--listen %q is not HOST:PORT", Redact(config.Listen))
	}
	options.Host, options.Port = cmp.Or(host, "0.0.0.0"), cmp.Or(int(port), server.RANDOM_PORT)
	options.JetStream, options.StoreDir = true, cmp.Or(config.Data, options.StoreDir)
	// An acknowledged report must survive a power cut.
	options.SyncAlways = true
	options.NoSigs = true
	return options, checkExposure(options)
}

// checkExposure refuses to let the network in without authentication.
func checkExposure(options *server.Options) error {
	authenticated := options.NoAuthUser == "" && (options.Authorization != "" || options.Username != "" ||
		len(options.Users) > 0 || len(options.Nkeys) > 0 || len(options.TrustedOperators) > 0 ||
		options.TLSConfig != nil && options.TLSConfig.ClientAuth == tls.RequireAndVerifyClientCert)
	if !authenticated && !loopback(options.Host) {
		return fmt.Errorf("refusing to listen on %s without authentication: give --token, --nkey or --nats-config, or a loopback address", options.Host)
	}
	if !authenticated && (options.Websocket.Port != 0 && !loopback(options.Websocket.Host) || options.MQTT.Port != 0 && !loopback(options.MQTT.Host)) {
		return errors.New("refusing to open WebSocket or MQTT beyond loopback without authentication")
	}
	return nil
}

func loopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// demand makes the server ask every client for the daemon's own token or NKey.
func demand(options *server.Options, credentials Credentials) error {
	if credentials.Creds != "" {
		return errors.New("--creds needs a server that knows its operator: give --nats or --nats-config")
	}
	options.Authorization = credentials.Token
	if credentials.NKey == "" {
		return nil
	}
	seed, err := os.ReadFile(credentials.NKey)
	if err != nil {
		return fmt.Errorf("reading the NKey seed: %w", withoutPath(err))
	}
	pair, err := nkeys.ParseDecoratedUserNKey(seed)
	if err != nil {
		return fmt.Errorf("reading the NKey seed: %w", err)
	}
	public, err := pair.PublicKey()
	options.Nkeys = []*server.NkeyUser{{Nkey: public}}
	return err
}

func serveTLS(options *server.Options, credentials Credentials) (err error) {
	if credentials.Cert == "" && credentials.Key == "" {
		return nil
	}
	options.TLSVerify = credentials.CA != ""
	options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{
		CertFile: credentials.Cert, KeyFile: credentials.Key, CaFile: credentials.CA, Verify: options.TLSVerify,
	})
	return err
}
