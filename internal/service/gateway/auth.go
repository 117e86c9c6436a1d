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

// signingKey signs messages.
type signingKey []byte

func (k signingKey) sign(parts ...string) string {
	const bytes = 18
	mac := hmac.New(sha256.New, k)
	mac.Write([]byte(strings.Join(parts, "\x00")))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:bytes])
}

// verify checks a signature in constant time.
func (k signingKey) verify(signature string, parts ...string) bool {
	return hmac.Equal([]byte(signature), []byte(k.sign(parts...)))
}

// auth lets in those who show the token, or a session cookie that was given for it. It stores nothing,
// so a session is good on every daemon that has the same token.
type auth struct{ token signingKey }

func (a auth) keyFor(purpose string) signingKey { return signingKey(a.token.sign(purpose)) }

// isToken compares signatures, so that timing does not reveal even the token's length.
func (a auth) isToken(text string) bool {
	k := a.keyFor("token")
	return k.verify(k.sign(text), string(a.token))
}

func (a auth) isAuthorized(r *http.Request) bool {
	if scheme, token, found := strings.Cut(r.Header.Get("Authorization"), " "); found && strings.EqualFold(scheme, "Bearer") {
		return a.isToken(strings.TrimSpace(token))
	}
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return false
	}
	until, signature, _ := strings.Cut(cookie.Value, ".")
	seconds, err := strconv.ParseInt(until, 10, 64)
	return err == nil && a.keyFor("session").verify(signature, until) && time.Now().Unix() < seconds
}

func (a auth) api(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if a.isAuthorized(r) {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		refuseAs(w, http.StatusUnauthorized, client.ErrForbidden, "send the daemon's --http-token as Authorization: Bearer TOKEN")
	})
}

// pages shows the sign-in form in place of any page. The form posts to that page's own address, so
// there is no parameter that could redirect a visitor elsewhere.
func (a auth) pages(next http.Handler) http.Handler {
	const formBytes = 4 << 10
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && r.URL.Path == "/logout" {
			setSession(w, r, "", -1)
			web.Redirect(w, "./")
			return
		}
		if a.isAuthorized(r) {
			next.ServeHTTP(w, r)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, formBytes)
		token := strings.TrimSpace(r.PostFormValue("token"))
		if !a.isToken(token) {
			web.AskForToken(w, r, token != "")
			return
		}
		until := strconv.FormatInt(time.Now().Add(sessionLife).Unix(), 10)
		setSession(w, r, until+"."+a.keyFor("session").sign(until), int(sessionLife.Seconds()))
		_, last := path.Split(r.URL.EscapedPath())
		web.Redirect(w, strings.TrimSuffix("./"+last+"?"+r.URL.RawQuery, "?"))
	})
}

// setSession sets the cookie for some seconds, or deletes it if they are negative.
func setSession(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, Secure: encrypted(r), SameSite: http.SameSiteLaxMode,
	})
}
