package gateway

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/view/driver"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// usualLife is how long a link lasts, from the run's start or from now if that is later.
const usualLife = 24 * time.Hour

// links makes and checks the drivers' links. One is signed with the token and with a secret
// in the journal, so a new token ends them all, and a new secret one.
type links struct {
	store  func() (*journal.Store, error)
	client *client.Client
	source *pageSource
	key    key
}

func signed(run client.RunID, truck plans.Agent, grant journal.Grant) []string {
	return []string{string(run), string(truck), fmt.Sprint(grant.Origin.UnixMilli(), " ", grant.Expires.Unix()), string(grant.Secret)}
}

// find returns a truck's link, with no URL if it has none. Given a life, it makes one then.
func (l *links) find(ctx context.Context, base string, run client.RunID, truck plans.Agent, life time.Duration) (web.Link, error) {
	status, err := l.client.Status(ctx, run)
	if err != nil {
		return web.Link{}, err
	}
	plan, err := l.source.plan(ctx, status)
	if err != nil {
		return web.Link{}, err
	}
	if !slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Truck == truck }) {
		return web.Link{}, invalid("run %s has no truck %.64q", run, truck)
	}
	grant, err := l.change(ctx, run, truck, func(old journal.Grant) (journal.Grant, bool) {
		now, origin := time.Now(), status.Clock.Origin
		if old.Origin.Equal(origin) && now.Before(old.Expires) {
			return old, false
		}
		if life == 0 {
			return journal.Grant{}, false
		}
		life := min(max(0, origin.Sub(now))+life, journal.LongestGrant)
		return journal.Grant{Secret: []byte(rand.Text()), Origin: origin, Expires: now.Add(life).Truncate(time.Second).UTC()}, true
	})
	if err != nil || grant.Secret == nil {
		return web.Link{}, err
	}
	return web.Link{URL: fmt.Sprintf("%s/drive/%s/%s/%s/", base, run, truck, l.key.sign(signed(run, truck, grant)...)), Expires: grant.Expires}, nil
}

func (l *links) revoke(ctx context.Context, run client.RunID, truck plans.Agent) error {
	_, err := l.change(ctx, run, truck, func(old journal.Grant) (journal.Grant, bool) { return journal.Grant{}, old.Secret != nil })
	return err
}

// change stores what edit makes of a grant, if it says to, and returns that.
func (l *links) change(ctx context.Context, run client.RunID, truck plans.Agent, edit func(journal.Grant) (journal.Grant, bool)) (journal.Grant, error) {
	if !wire.ValidName(string(run)) || !wire.ValidName(string(truck)) {
		return journal.Grant{}, invalid("a run or a truck is named by %s", wire.NameRule)
	}
	store, err := l.store()
	for err == nil {
		var grant journal.Grant
		var at journal.Position
		if grant, at, err = store.Grant(ctx, run, truck); err != nil {
			break
		}
		grant, changed := edit(grant)
		if changed {
			err = store.ReplaceGrant(ctx, run, truck, at, grant)
		}
		if !errors.Is(err, journal.ErrFenced) {
			return grant, err
		}
		err = nil
	}
	return journal.Grant{}, err
}

// check returns the origin of the run that a link is good for.
func (l *links) check(ctx context.Context, link driver.Link) (time.Time, error) {
	grant, err := l.change(ctx, link.Run, link.Truck, func(old journal.Grant) (journal.Grant, bool) { return old, false })
	if errors.Is(err, client.ErrInvalid) ||
		err == nil && (grant.Secret == nil || !time.Now().Before(grant.Expires) || !l.key.signs(link.Signature, signed(link.Run, link.Truck, grant)...)) {
		return time.Time{}, driver.ErrNoLink
	}
	return grant.Origin, err
}

// Link returns a truck's link, which it makes if there is none. The site must have a token.
func (s *Site) Link(ctx context.Context, run client.RunID, truck plans.Agent) (web.Link, error) {
	return s.links.find(ctx, s.base(nil), run, truck, usualLife)
}

func (s *Site) serveLink(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), slow)
	defer cancel()
	life := usualLife
	if text := r.URL.Query().Get("valid_for"); text != "" {
		var err error
		if life, err = time.ParseDuration(text); err != nil || life < time.Second || life > journal.LongestGrant {
			refuse(w, invalid("valid_for is a duration from 1s to 168h"))
			return
		}
	}
	link, err := s.links.find(ctx, s.base(r), client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("agent")), life)
	if err != nil {
		refuse(w, err)
		return
	}
	body, _ := json.Marshal(link) // It has only text and a time.
	write(w, http.StatusOK, "", body)
}

func (s *Site) serveRevocation(w http.ResponseWriter, r *http.Request) {
	if err := s.links.revoke(r.Context(), client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("agent"))); err != nil {
		refuse(w, err)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}
