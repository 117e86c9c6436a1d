package sheets

import (
	"fmt"
	"slices"
	"strings"
)

// choice is the meaning that the user gave a column.
type choice struct {
	heading string
	field   field
}

// meanings are the fields that --column accepts.
var meanings = []field{
	fieldStop, fieldTruck, fieldType, fieldPlace, fieldAddress, fieldOrder, fieldService, fieldSetup, fieldDate, fieldWindow,
	fieldOpens, fieldCloses, fieldOpens2, fieldCloses2, fieldPriority, fieldPickup, fieldDelivery, fieldPickedUpAt,
	fieldCapacity, fieldLatitude, fieldLongitude, fieldPoint, fieldData, fieldIgnored,
}

// parseChoices reads each HEADING=MEANING.
func parseChoices(typed []string) ([]choice, error) {
	var choices []choice
	for _, text := range typed {
		at := strings.LastIndex(text, "=")
		if at <= 0 {
			return nil, fmt.Errorf(`--column %.80q: write HEADING=MEANING, as in "Cut=closes"`, text)
		}
		c := choice{clean(text[:at]), field(strings.ToLower(clean(text[at+1:])))}
		if !slices.Contains(meanings, c.field) {
			found, _ := matchHeader([]string{text[at+1:]}, nil, nil)
			c.field = found.meaningOf(0)
			if c.field == "" {
				return nil, fmt.Errorf("--column %.80q: the meaning must be one of %q", text, meanings)
			}
		}
		for _, other := range choices {
			if other.names(c.heading) || other.field == c.field && c.field != fieldData && c.field != fieldIgnored {
				return nil, fmt.Errorf("--column %.80q: %.60q is already given as %s", text, other.heading, other.field)
			}
		}
		choices = append(choices, c)
	}
	return choices, nil
}

func (c choice) names(heading string) bool { return keyOf(c.heading) == keyOf(heading) }

// chosen returns the meaning that the user gave a heading, or "".
func chosen(choices []choice, heading string) field {
	if i := slices.IndexFunc(choices, func(c choice) bool { return c.names(heading) }); i >= 0 {
		return choices[i].field
	}
	return ""
}
