package broker

import (
	"cmp"
	"fmt"
	"net"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// serverOptions works out the embedded server's settings, and refuses unsafe
// ones. It opens no socket.
func serverOptions(config Config) (*server.Options, error) {
	options := &server.Options{}
	if config.ServerConfig != "" {
		var err error
		options, err = server.ProcessConfigFile(config.ServerConfig)
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", config.ServerConfig, err)
		}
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
	options.JetStream = true
	options.StoreDir = cmp.Or(config.Data, options.StoreDir)
	// An acknowledged report must survive a power cut.
	options.SyncAlways = true
	options.NoSigs = true
	err = cmp.Or(requireLogin(options, config.Credentials), checkExposure(options))
	if err != nil && config.ServerConfig != "" {
		err = fmt.Errorf("%s: %w", config.ServerConfig, err)
	}
	return options, err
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
