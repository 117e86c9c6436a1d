package gateway

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/dispatcher/dispatcher/internal/view/web"
)

// Config is the settings of a daemon's HTTP.
type Config struct {
	// Address is where to listen. Empty serves nothing.
	Address string
	// Token is what requests must show. With none, nothing can be changed.
	Token string
	// Cert and Key are files, with which the site speaks TLS.
	Cert, Key string
	// URL is where people reach the site, if that is not where it listens.
	URL string
	// Hosts are further names that requests may be addressed to.
	Hosts []string
	// Tiles is the address of the map's background, with {z}, {x} and {y}.
	Tiles string
}

// Check names the first setting that is wrong.
func (c Config) Check() error {
	public, err := url.Parse(c.URL)
	switch {
	case c.Address == "" && c.Token+c.Cert+c.URL != "":
		return errors.New("--http is empty, so its token, certificate and URL have no use")
	case (c.Cert == "") != (c.Key == ""):
		return errors.New("--http-cert and --http-key go together")
	case strings.ContainsFunc(c.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return errors.New("--http-token can have only letters, digits and signs of ASCII, and no spaces")
	case c.URL != "" && (err != nil || public.Scheme != "http" && public.Scheme != "https" || public.Host == "" || public.User != nil || public.RawQuery+public.Fragment != ""):
		return errors.New("--http-url must look like https://fleet.example.com or https://example.com/fleet")
	}
	if err := web.CheckTiles(c.Tiles); err != nil {
		return fmt.Errorf("--map-tiles %w", err)
	}
	return nil
}

// Site is the HTTP server. A nil one does nothing.
type Site struct {
	config      Config
	listener    net.Listener
	server      http.Server
	certificate *x509.Certificate
	backend     *backend
}

// Listen opens the address, so that a busy one fails the daemon's start at once. With no address it returns nil.
func Listen(config Config) (*Site, error) {
	if config.Address == "" {
		return nil, nil
	}
	s := &Site{config: config, server: http.Server{ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10}}
	if config.Cert != "" {
		pair, err := tls.LoadX509KeyPair(config.Cert, config.Key)
		if err != nil {
			return nil, fmt.Errorf("--http-cert: %w", err)
		}
		s.server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
		s.certificate = pair.Leaf
	}
	var err error
	s.listener, err = net.Listen("tcp", config.Address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w", err)
	}
	return s, nil
}

// Serve answers requests until Close.
func (s *Site) Serve(d Daemon, logger zerolog.Logger) {
	if s == nil {
		return
	}
	s.warn(logger)
	s.server.Handler = s.routes(d)
	s.server.ErrorLog = log.New(logger, "", 0)
	go func() {
		serve := s.server.Serve
		if s.config.Cert != "" {
			serve = func(listener net.Listener) error { return s.server.ServeTLS(listener, "", "") }
		}
		if err := serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Error().Err(err).Msg("HTTP has stopped")
		}
	}()
}

func (s *Site) warn(logger zerolog.Logger) {
	const shortToken = 16
	if address, ok := s.listener.Addr().(*net.TCPAddr); s.config.Token == "" || !ok || address.IP.IsLoopback() && s.config.URL == "" {
		return
	}
	if len(s.config.Token) < shortToken {
		logger.Warn().Msg("--http-token is short enough to be guessed; use 16 or more random characters")
	}
	if s.config.Cert == "" && !strings.HasPrefix(s.config.URL, "https:") {
		logger.Warn().Msg("HTTP is not encrypted, so the token and drivers' links can be overheard; give --http-cert or use a proxy")
	}
}

// URL is where the site listens, or empty.
func (s *Site) URL() string {
	switch {
	case s == nil:
		return ""
	case s.config.Cert != "":
		return "https://" + s.listener.Addr().String()
	}
	return "http://" + s.listener.Addr().String()
}

// base returns the address that links begin with, for whoever has made a request.
func (s *Site) base(r *http.Request) string {
	switch {
	case s.config.URL != "":
		return strings.TrimRight(s.config.URL, "/")
	case r == nil:
		return s.URL()
	case encrypted(r):
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func encrypted(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
}

// Close ends all requests.
func (s *Site) Close() {
	if s != nil {
		s.server.Close()
		s.listener.Close()
	}
}
