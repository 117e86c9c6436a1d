package gateway

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/web"
)

const (
	sessionCookie = "dispatcher_session"
	sessionLife   = 24 * time.Hour
)

// key signs messages.
type key []byte

func (k key) sign(parts ...string) string {
	const bytes = 18
	mac := hmac.New(sha256.New, k)
	mac.Write([]byte(strings.Join(parts, "\x00")))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:bytes])
}

// signs takes the same time wherever a wrong signature differs.
func (k key) signs(signature string, parts ...string) bool {
	return hmac.Equal([]byte(signature), []byte(k.sign(parts...)))
}

// guard lets in those who show the token, or a cookie that was given for it. It keeps
// nothing, so a session is good on every daemon that has the same token.
type guard struct{ token key }

func newGuard(token string) guard { return guard{key(token)} }

func (g guard) key(purpose string) key { return key(g.token.sign(purpose)) }

// isToken compares signatures, so that not even the length shows.
func (g guard) isToken(text string) bool {
	k := g.key("token")
	return k.signs(k.sign(text), string(g.token))
}

func (g guard) admits(r *http.Request) bool {
	if scheme, token, found := strings.Cut(r.Header.Get("Authorization"), " "); found && strings.EqualFold(scheme, "Bearer") {
		return g.isToken(strings.TrimSpace(token))
	}
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return false
	}
	until, signature, _ := strings.Cut(cookie.Value, ".")
	seconds, err := strconv.ParseInt(until, 10, 64)
	return err == nil && g.key("session").signs(signature, until) && time.Now().Unix() < seconds
}

func (g guard) api(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if g.admits(r) {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		refuseAs(w, http.StatusUnauthorized, client.ErrForbidden, "send the daemon's --http-token as Authorization: Bearer TOKEN")
	})
}

// pages shows a form in place of any page. It posts to that page's own address, so there
// is no other to send a visitor on to.
func (g guard) pages(next http.Handler) http.Handler {
	const formBytes = 4 << 10
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && r.URL.Path == "/logout" {
			setSession(w, r, "", -1)
			web.Redirect(w, "./")
			return
		}
		if g.admits(r) {
			next.ServeHTTP(w, r)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, formBytes)
		token := strings.TrimSpace(r.PostFormValue("token"))
		if !g.isToken(token) {
			web.AskForToken(w, r, token != "")
			return
		}
		until := strconv.FormatInt(time.Now().Add(sessionLife).Unix(), 10)
		setSession(w, r, until+"."+g.key("session").sign(until), sessionLife)
		_, last := path.Split(r.URL.EscapedPath())
		web.Redirect(w, strings.TrimSuffix("./"+last+"?"+r.URL.RawQuery, "?"))
	})
}

func setSession(w http.ResponseWriter, r *http.Request, value string, life time.Duration) {
	seconds := int(life.Seconds())
	if life < 0 {
		seconds = -1
	}
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, Secure: encrypted(r), SameSite: http.SameSiteLaxMode,
	})
}
