package journal

import (
	"errors"
	"testing"

	"github.com/dispatcher/dispatcher/internal/wire"
)

func TestAFormerOwnerCannotClearTheRecordsOfARunThatItsSuccessorStarted(t *testing.T) {
	s := open(t)
	former := s.own(1)
	s.reopen(s.retain).own(2).steps("new", "a", "b")
	s.storedRecords(2)
	if err := former.ClearOldRecords(t.Context(), "new"); !errors.Is(err, ErrFenced) {
		t.Errorf("got %v", err)
	}
	if left := s.state(wire.RecordsStream).Msgs; left != 2 {
		t.Errorf("%d records are left", left)
	}
}
