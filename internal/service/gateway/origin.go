package gateway

import (
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/client"
)

// bodyTimeout is how long a request's body may take to arrive.
const bodyTimeout = 2 * time.Minute

// checkOrigin refuses cross-site requests that change something, and host names that are not the
// daemon's (DNS rebinding). A site with no token and no names of its own takes any name, since it may
// stand behind any proxy.
func (s *Site) checkOrigin(next http.Handler) http.Handler {
	anyName, names := s.config.Token == "" && s.config.URL == "" && len(s.config.Hosts) == 0, s.names()
	crossing := http.NewCrossOriginProtection()
	if public, err := url.Parse(s.config.URL); err == nil && public.Host != "" {
		_ = crossing.AddTrustedOrigin(public.Scheme + "://" + public.Host) // The URL has been checked.
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		// A driver's link is a secret, so no other site may learn the path.
		w.Header().Set("Referrer-Policy", "strict-origin-when-cross-origin")
		switch host := hostOf(r.Host); {
		case !anyName && net.ParseIP(host) == nil && !slices.Contains(names, host) && !s.certificateCovers(host):
			refuseAs(w, http.StatusMisdirectedRequest, client.ErrForbidden, "this daemon does not know itself by that name; give it with --http-url or --http-host")
		case s.config.Token != "" && crossing.Check(r) != nil:
			refuseAs(w, http.StatusForbidden, client.ErrForbidden, "a page of another site may change nothing here")
		default:
			if r.ContentLength != 0 {
				_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyTimeout)) // net/http supports deadlines.
			}
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Site) names() []string {
	machine, _ := os.Hostname()
	names := append([]string{"localhost", machine, s.config.Address}, s.config.Hosts...)
	if public, err := url.Parse(s.config.URL); err == nil {
		names = append(names, public.Host)
	}
	for i, name := range names {
		names[i] = hostOf(name)
	}
	return names
}

func (s *Site) certificateCovers(host string) bool {
	return s.config.Cert != "" && s.certificate.VerifyHostname(host) == nil
}

func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	return strings.ToLower(strings.Trim(address, "[]."))
}
