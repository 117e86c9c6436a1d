package journal

import (
	"context"
	"encoding/json"
	"fmt"
)

// rosterVersion is that of the stored roster.
const rosterVersion = 1

// Epoch counts the changes of the roster.
type Epoch uint64

// Roster lists the daemons that share the runs.
type Roster struct {
	Epoch   Epoch    `json:"epoch"`
	Members []string `json:"members"`
}

// Roster returns the current roster, which is empty before the first daemon,
// and its position.
func (s *Store) Roster(ctx context.Context) (Roster, Position, error) {
	var roster Roster
	last, err := s.last(ctx, RosterStream, s.roster.subject)
	if err != nil || last.Position == 0 {
		return roster, 0, err
	}
	if err := json.Unmarshal(last.Data, &roster); err != nil {
		return roster, 0, fmt.Errorf("reading the roster: %w", err)
	}
	return roster, last.Position, nil
}

// ReplaceRoster replaces the roster at a position, or fails with [ErrFenced]
// if another daemon already has.
func (s *Store) ReplaceRoster(ctx context.Context, old Position, roster Roster) error {
	data, err := json.Marshal(struct {
		Version int `json:"version"`
		Roster
	}{rosterVersion, roster})
	if err != nil {
		return err
	}
	_, err = s.putAfter(ctx, s.roster.subject, data, old)
	return err
}
