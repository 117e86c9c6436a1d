package broker

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// listener is one port of the embedded server.
type listener struct {
	name string
	// host is empty for all addresses, and port 0 if nothing listens.
	host          string
	port          int
	authenticated bool
	// remedy says how to make it safe.
	remedy string
}

// checkExposure refuses to let the network in without authentication.
func checkExposure(options *server.Options) error {
	for _, e := range listeners(options) {
		if e.port != 0 && !e.authenticated && !loopback(e.host) {
			address := net.JoinHostPort(cmp.Or(e.host, server.DEFAULT_HOST), strconv.Itoa(max(e.port, 0)))
			return fmt.Errorf("refusing to listen on %s for %s without authentication: %s", address, e.name, e.remedy)
		}
	}
	return nil
}

// listeners follows nats-server's auth.go, where each kind of connection has rules of its own.
func listeners(o *server.Options) []listener {
	const (
		forClients = "give --token, --nkey or a loopback address, or in --nats-config users and no no_auth_user"
		forGuests  = "give it a loopback host, tls with verify and ca_file, or a login and no no_auth_user"
		forServers = "give it a loopback host, tls with ca_file, or an authorization of its own"
	)
	ws, mqtt, leaf, cluster, gateway := &o.Websocket, &o.MQTT, &o.LeafNode, &o.Cluster, &o.Gateway
	clientLogin := hasLogins(o) && !admitsAnonymous(o)
	// A listener's own no_auth_user or login replaces the clients' rules.
	wsLogin := ws.NoAuthUser == "" && (ws.Username != "" || ws.Token != "" || clientLogin)
	mqttLogin := mqtt.NoAuthUser == "" && (mqtt.Username != "" || mqtt.Token != "" || clientLogin)
	leafLogin := leaf.Username != "" || leaf.Nkey != "" || len(leaf.Users) > 0 || clientLogin
	wsCertificate := verifies(ws.TLSConfig, ws.TLSPinnedCerts)
	return []listener{
		{"clients", o.Host, o.Port, clientLogin || !o.AllowNonTLS && verifies(o.TLSConfig, o.TLSPinnedCerts), forClients},
		{"leafnodes", leaf.Host, leaf.Port, leafLogin || verifies(leaf.TLSConfig, leaf.TLSPinnedCerts), forGuests},
		{"cluster", cluster.Host, cluster.Port,
			cluster.Username != "" || cluster.TLSCheckKnownURLs || verifies(cluster.TLSConfig, cluster.TLSPinnedCerts), forServers},
		{"gateway", gateway.Host, gateway.Port,
			gateway.Username != "" || gateway.TLSCheckKnownURLs || verifies(gateway.TLSConfig, gateway.TLSPinnedCerts), forServers},
		{"mqtt", mqtt.Host, mqtt.Port, mqttLogin || !o.AllowNonTLS && verifies(mqtt.TLSConfig, mqtt.TLSPinnedCerts), forGuests},
		{"websocket", ws.Host, ws.Port, wsLogin || wsCertificate, forGuests},
		// The WebSocket port also takes these two, with its own TLS but their logins; MQTT even if it has no port.
		{"leafnodes over websocket", ws.Host, ws.Port, leaf.Port == 0 || leafLogin || wsCertificate, "give leafnodes an authorization, or clients a login"},
		{"mqtt over websocket", ws.Host, ws.Port, mqttLogin || wsCertificate, "give clients a login, or mqtt an authorization, and no no_auth_user"},
		// These two never ask who is there, not even over HTTPS.
		{"monitoring", cmp.Or(o.HTTPHost, o.Host), cmp.Or(o.HTTPPort, o.HTTPSPort), false, "it has no login, so give it a loopback host, as in http: 127.0.0.1:8222"},
		{"profiling", o.Host, o.ProfPort, false, "it has no login, so remove prof_port or give --listen a loopback address"},
	}
}

// verifies reports whether TLS lets in only chosen peers. Without an authority
// of its own it would take any certificate that the host trusts.
func verifies(config *tls.Config, pinned server.PinnedCertSet) bool {
	return config != nil && config.ClientAuth == tls.RequireAndVerifyClientCert && (config.ClientCAs != nil || len(pinned) > 0)
}

func loopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
