package journal

import (
	"context"
	"encoding/json"
	"fmt"
)

// memberListVersion is that of the stored member list.
const memberListVersion = 1

// Epoch counts the changes of the member list.
type Epoch uint64

// MemberList names the daemons that share the runs. Log messages call it the roster.
type MemberList struct {
	Epoch   Epoch    `json:"epoch"`
	Members []string `json:"members"`
}

// MemberList returns the current list, which is empty before the first daemon, and its position.
func (s *Store) MemberList(ctx context.Context) (list MemberList, _ Position, _ error) {
	last, err := s.last(ctx, MembersStream, s.members.subject)
	if err != nil || last.Position == 0 {
		return list, 0, err
	}
	if err := json.Unmarshal(last.Data, &list); err != nil {
		return list, 0, fmt.Errorf("reading the roster: %w", err)
	}
	return list, last.Position, nil
}

// ReplaceMemberList replaces the list at a position, or fails with [ErrFenced] if another daemon already has.
func (s *Store) ReplaceMemberList(ctx context.Context, old Position, list MemberList) error {
	data, _ := json.Marshal(struct { // It has only text and numbers.
		Version int `json:"version"`
		MemberList
	}{memberListVersion, list})
	_, err := s.putAfter(ctx, s.members.subject, data, old)
	return err
}
