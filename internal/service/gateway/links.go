package gateway

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/view/driver"
	"github.com/dispatcher/dispatcher/internal/view/web"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// defaultLinkLife is how long a link lasts, from the run's start or from now if that is later.
const defaultLinkLife = 24 * time.Hour

// signedParts is what a link's signature covers. The key comes from the token, and the secret from
// the journal, so a new token ends all links, and a new grant ends one.
func signedParts(run client.RunID, truck plans.Agent, grant journal.Grant) []string {
	return []string{string(run), string(truck), fmt.Sprint(grant.Origin.UnixMilli(), " ", grant.Expires.Unix()), string(grant.Secret)}
}

func (b *backend) Link(r *http.Request, run client.RunID, truck plans.Agent, create bool) (web.Link, error) {
	var life time.Duration
	if create {
		life = defaultLinkLife
	}
	return b.findLink(r.Context(), b.site.base(r), run, truck, life)
}

func (b *backend) Revoke(ctx context.Context, run client.RunID, truck plans.Agent) error {
	_, err := b.updateGrant(ctx, run, truck, func(old journal.Grant) (journal.Grant, bool) { return journal.Grant{}, old.Secret != nil })
	return err
}

func (b *backend) Check(ctx context.Context, link driver.Link) (time.Time, error) {
	grant, err := b.updateGrant(ctx, link.Run, link.Truck, func(old journal.Grant) (journal.Grant, bool) { return old, false })
	if err != nil && !errors.Is(err, client.ErrInvalid) {
		return time.Time{}, err
	}
	if grant.Secret == nil || !time.Now().Before(grant.Expires) || !b.linkKey.verify(link.Signature, signedParts(link.Run, link.Truck, grant)...) {
		return time.Time{}, driver.ErrNoLink
	}
	return grant.Origin, nil
}

func (b *backend) Receipt(link driver.Link, origin time.Time, stop plans.StopName) string {
	return b.linkKey.sign("receipt", string(link.Run), string(link.Truck), strconv.FormatInt(origin.UnixMilli(), 10), string(stop))
}

// findLink returns a truck's link. If the truck has none, it makes one that lasts for life, or returns
// one with no URL if life is zero.
func (b *backend) findLink(ctx context.Context, base string, run client.RunID, truck plans.Agent, life time.Duration) (web.Link, error) {
	status, err := b.Status(ctx, run)
	if err != nil {
		return web.Link{}, err
	}
	plan, err := b.PlanAt(ctx, status)
	if err != nil {
		return web.Link{}, err
	}
	if !slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return t.Truck == truck }) {
		return web.Link{}, invalid("run %s has no truck %.64q", run, truck)
	}
	grant, err := b.updateGrant(ctx, run, truck, func(old journal.Grant) (journal.Grant, bool) {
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
	return web.Link{URL: fmt.Sprintf("%s/drive/%s/%s/%s/", base, run, truck, b.linkKey.sign(signedParts(run, truck, grant)...)), Expires: grant.Expires}, nil
}

// updateGrant calls edit with a truck's grant, stores the result if edit says so, and returns it.
// It starts over if another daemon changes the grant meanwhile.
func (b *backend) updateGrant(ctx context.Context, run client.RunID, truck plans.Agent, edit func(journal.Grant) (journal.Grant, bool)) (journal.Grant, error) {
	if !wire.ValidName(string(run)) || !wire.ValidName(string(truck)) {
		return journal.Grant{}, invalid("a run or a truck is named by %s", wire.NameRule)
	}
	store, err := b.daemon.Store()
	if err != nil {
		return journal.Grant{}, err
	}
	for {
		old, at, err := store.Grant(ctx, run, truck)
		if err != nil {
			return journal.Grant{}, err
		}
		grant, changed := edit(old)
		if changed {
			err = store.ReplaceGrant(ctx, run, truck, at, grant)
		}
		if !errors.Is(err, journal.ErrFenced) {
			return grant, err
		}
	}
}

// Link returns a truck's link, which it makes if there is none. The site must have a token.
func (s *Site) Link(ctx context.Context, run client.RunID, truck plans.Agent) (web.Link, error) {
	return s.backend.findLink(ctx, s.base(nil), run, truck, defaultLinkLife)
}

func (s *Site) serveLink(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), slow)
	defer cancel()
	life := defaultLinkLife
	if text := r.URL.Query().Get("valid_for"); text != "" {
		life, _ = time.ParseDuration(text) // An error gives 0.
	}
	if life < time.Second || life > journal.LongestGrant {
		return invalid("valid_for is a duration from 1s to 168h")
	}
	link, err := s.backend.findLink(ctx, s.base(r), client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("agent")), life)
	if err != nil {
		return err
	}
	body, _ := json.Marshal(link) // It has only text and a time.
	write(w, http.StatusOK, "", body)
	return nil
}

func (s *Site) serveRevocation(w http.ResponseWriter, r *http.Request) error {
	if err := s.backend.Revoke(r.Context(), client.RunID(r.PathValue("run")), plans.Agent(r.PathValue("agent"))); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
