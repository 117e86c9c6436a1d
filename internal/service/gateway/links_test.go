package gateway_test

import (
	"net/http"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/view/web"
)

func (s site) link(truck, query string) web.Link {
	s.t.Helper()
	return decode[web.Link](s.t, s.call(200, "POST /api/runs/r/agents/"+truck+"/link"+query, "").text)
}

// day is the request for the data of a link's page.
func day(link web.Link) string { return "GET " + link.URL[strings.Index(link.URL, "/drive/"):] + "day" }

func TestALinkOpensOneTruckUntilItIsRevoked(t *testing.T) {
	s := serve(t)
	north, south, phone := s.link("north", ""), s.link("south", ""), s.anonymous()
	equal(t, "the link when asked again", s.link("north", "?valid_for=1h"), north)
	page := phone.call(200, day(north), "")
	equal(t, "the referrer policy", page.Get("Referrer-Policy"), "strict-origin-when-cross-origin")
	equal(t, "the caching", page.Get("Cache-Control"), "no-store")
	phone.call(410, strings.Replace(day(north), "/north/", "/south/", 1), "")
	phone.call(410, strings.Replace(day(north), "/r/", "/r.north/", 1), "")
	phone.with("Authorization", "Bearer "+path.Base(north.URL)).call(401, "GET /api/runs/r", "")

	for range 2 {
		s.call(204, "DELETE /api/runs/r/agents/north/link", "")
	}
	phone.call(410, day(north), "")
	phone.call(200, day(south), "")
	phone.call(200, day(s.link("north", "")), "")
	phone.call(410, day(north), "")
}

func TestALinkHoldsOnEveryDaemonWithTheSameToken(t *testing.T) {
	for name, c := range map[string]struct {
		token  string
		status int
	}{"the same token": {token, 200}, "a new token": {"another-token", 410}} {
		t.Run(name, func(t *testing.T) {
			s := serve(t)
			link, other := s.link("north", ""), s.peer(c.token)
			other.anonymous().call(c.status, day(link), "")
			other.call(204, "DELETE /api/runs/r/agents/north/link", "")
			s.anonymous().call(410, day(link), "")
		})
	}
}

func TestHowLongALinkLasts(t *testing.T) {
	t.Parallel()
	const week = 7 * 24 * time.Hour
	for _, c := range []struct {
		startsIn time.Duration
		query    string
		lasts    time.Duration
	}{
		{0, "", 24 * time.Hour},
		{0, "?valid_for=10h", 10 * time.Hour},
		{48 * time.Hour, "", 72 * time.Hour},
		{48 * time.Hour, "?valid_for=168h", week},
	} {
		s, before := start(t), time.Now().Truncate(time.Second)
		s.call(200, "POST /api/runs/r", twoVans+"starts: "+before.Add(c.startsIn).UTC().Format(time.RFC3339))
		made := s.link("north", c.query).Expires.Add(-c.lasts)
		if made.Before(before) || made.After(time.Now()) {
			t.Errorf("%+v: the link lasts from %v, and was made after %v", c, made, before)
		}
	}
}

func TestALinkExpires(t *testing.T) {
	s := serve(t)
	link := s.link("north", "?valid_for=1s")
	testbed.Eventually(t, "the link expires", func() bool {
		status, _ := testbed.Get(t, link.URL+"day")
		return status == http.StatusGone
	})
	s.anonymous().call(200, day(s.link("north", "")), "")
}

func TestOnlyATruckOfARunGetsALink(t *testing.T) {
	s := serve(t)
	s.refuses(404, client.ErrNoRun, "POST /api/runs/nobody/agents/north/link", "")
	s.refuses(400, client.ErrInvalid, "POST /api/runs/r/agents/west/link", "")
	s.refuses(400, client.ErrInvalid, "DELETE /api/runs/r/agents/*/link", "")
	for _, life := range []string{"soon", "0s", "-1h", "169h"} {
		s.refuses(400, client.ErrInvalid, "POST /api/runs/r/agents/north/link?valid_for="+life, "")
	}
}

func TestALinkBeginsWithTheAddressThatPeopleUse(t *testing.T) {
	s := serve(t)
	public := start(t, func(c *daemon.Config) { c.HTTP.URL = "https://public.test/fleet/" })
	public.call(200, "POST /api/runs/r", twoVans)
	for base, from := range map[string]site{
		s.url:                       s,
		"https://localhost":         s.with("Host", "localhost").with("X-Forwarded-Proto", "https"),
		"https://public.test/fleet": public,
	} {
		if link := from.link("north", ""); !strings.HasPrefix(link.URL, base+"/drive/r/north/") {
			t.Errorf("%s does not begin with %s", link.URL, base)
		}
	}
}

func TestTheOperatorsPageMakesALinkOnlyWhenAsked(t *testing.T) {
	s, page := serve(t), " /runs/r/link?truck=north"
	shown := func() bool { return strings.Contains(s.call(200, "GET"+page, "").text, "/drive/r/north/") }
	equal(t, "a link after a look", shown(), false)
	s.call(303, "POST"+page, "")
	equal(t, "a link after a click", shown(), true)
	link := s.link("north", "")
	s.call(303, "POST"+page+"&revoke", "")
	equal(t, "a link after revoking", shown(), false)
	s.anonymous().call(410, day(link), "")
}
