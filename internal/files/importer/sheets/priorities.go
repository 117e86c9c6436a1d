package sheets

import (
	"fmt"
	"strings"
)

// priority reads a whole number or a word. An empty cell is 0, so that is what normal means.
func (s *stopSheet) priority(r row) (int, error) {
	switch strings.TrimSuffix(strings.Join(wordsOf(s.value(r, fieldPriority)), " "), " priority") {
	case "urgent", "critical", "highest", "very high", "top", "asap", "emergency":
		return 2, nil
	case "high", "h", "important", "rush", "express", "vip", "yes", "priority":
		return 1, nil
	case "normal", "medium", "med", "m", "standard", "regular", "default", "no":
		return 0, nil
	case "low", "l", "economy":
		return -1, nil
	case "lowest", "very low":
		return -2, nil
	}
	if text := s.value(r, fieldPriority); text != "" && !isNumber(text) {
		return 0, s.inColumn(fieldPriority, fmt.Errorf("%.40q is not a priority; write a whole number, or low, normal, high or urgent", text))
	}
	return s.whole(r, fieldPriority)
}
