package journal

import (
	"context"
	"encoding/json"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/plans"
)

// LongestGrant is how long the stream keeps a grant.
const LongestGrant = 7 * 24 * time.Hour

// grantVersion is that of a stored grant.
const grantVersion = 1

// Grant is what the link of one truck in one run is made from. The zero value grants nothing.
type Grant struct {
	Secret []byte `json:"secret,omitempty"`
	// Origin tells the run from a later one of its id.
	Origin  time.Time `json:"origin,omitzero"`
	Expires time.Time `json:"expires,omitzero"`
}

type storedGrant struct {
	Version int `json:"version"`
	Grant
}

func (s *Store) grantSubject(run client.RunID, truck plans.Agent) string {
	return s.grants.subject + "." + string(run) + "." + string(truck)
}

// Grant returns a truck's grant and its position. The names must be valid.
func (s *Store) Grant(ctx context.Context, run client.RunID, truck plans.Agent) (Grant, Position, error) {
	last, err := s.last(ctx, GrantsStream, s.grantSubject(run, truck))
	var stored storedGrant
	if err := json.Unmarshal(last.Data, &stored); err != nil || stored.Version != grantVersion {
		stored = storedGrant{}
	}
	return stored.Grant, last.Position, err
}

// ReplaceGrant replaces the grant at a position, or fails with [ErrFenced] if another daemon already has.
func (s *Store) ReplaceGrant(ctx context.Context, run client.RunID, truck plans.Agent, old Position, grant Grant) error {
	data, err := json.Marshal(storedGrant{grantVersion, grant})
	if err == nil {
		_, err = s.putAfter(ctx, s.grantSubject(run, truck), data, old)
	}
	return err
}
