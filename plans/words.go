package plans

import (
	"fmt"
	"strings"
	"time"
)

// String puts the bound in words, such as "B_in at least 1h after A_out".
func (b Bound) String() string {
	if b.From == Start {
		return string(b.To) + " " + Interval{b.Min, b.Max}.words()
	}
	// A bound is easier to follow from the earlier event to the later one.
	if b.Max <= 0 && b.Min < 0 {
		return Bound{b.To, b.From, -b.Max, -b.Min}.between()
	}
	return b.between()
}

func (b Bound) between() string {
	var relation string
	switch {
	case b.Min.Open() && b.Max.Open():
		relation = "at any distance from"
	case b.Min == 0 && b.Max == 0:
		relation = "together with"
	case b.Min == b.Max:
		relation = fmt.Sprintf("exactly %v after", b.Min)
	case b.Min.Open():
		relation = fmt.Sprintf("at most %v after", b.Max)
	case b.Max.Open() && b.Min == 0:
		relation = "not before"
	case b.Max.Open() && b.Min < 0:
		relation = fmt.Sprintf("at most %v before", -b.Min)
	case b.Max.Open():
		relation = fmt.Sprintf("at least %v after", b.Min)
	case b.Min < 0:
		relation = fmt.Sprintf("from %v before to %v after", -b.Min, b.Max)
	default:
		relation = fmt.Sprintf("%v to %v after", b.Min, b.Max)
	}
	return fmt.Sprintf("%s %s %s", b.To, relation, b.From)
}

func (i Interval) words() string {
	switch {
	case i.Min.Open() && i.Max.Open():
		return "at any time"
	case i.Min == i.Max:
		return "at " + i.Min.String()
	case i.Min.Open():
		return "by " + i.Max.String()
	case i.Max.Open():
		return "not before " + i.Min.String()
	}
	return "between " + i.Min.String() + " and " + i.Max.String()
}

// String puts the disjunct's bounds in words.
func (d Disjunct) String() string {
	if len(d) == 0 {
		return "no bound"
	}
	return inWords(d, " and ")
}

// String puts the constraint's bounds in words, without its name.
func (c Constraint) String() string {
	if c.Resource != nil {
		return c.Resource.String()
	}
	return inWords(c.Any, ", or ")
}

// Title returns the constraint's name, or its bounds in words if it has none.
func (c Constraint) Title() string {
	if c.Name != "" {
		return c.Name
	}
	return c.String()
}

// String puts the resource in words, such as "at most 2 at a time of A_in to A_out and B_in for 20m".
func (r *Resource) String() string {
	if len(r.Uses) == 0 {
		return fmt.Sprintf("at most %d at a time", r.Capacity)
	}
	return fmt.Sprintf("at most %d at a time of %s", r.Capacity, inWords(r.Uses, " and "))
}

// String puts the use in words.
func (u Use) String() string {
	if u.Amount > 1 {
		return fmt.Sprintf("%s with amount %d", u.period(), u.Amount)
	}
	return u.period()
}

func (u Use) period() string {
	switch {
	case u.From == u.To:
		return fmt.Sprintf("%s for %v", u.From, u.Lasts)
	case u.Lasts == 0:
		return fmt.Sprintf("%s to %s", u.From, u.To)
	}
	return fmt.Sprintf("%s to %v after %s", u.From, u.Lasts, u.To)
}

// inWords cuts a long list short, since the words go into records.
func inWords[T fmt.Stringer](items []T, joint string) string {
	const most = 6
	var words []string
	for _, item := range items[:min(most, len(items))] {
		words = append(words, item.String())
	}
	if len(items) > most {
		words = append(words, fmt.Sprintf("%d more", len(items)-most))
	}
	return strings.Join(words, joint)
}

// when writes an instant as a clock time, if the plan has them.
func (p *Plan) when(t Time) string {
	if p.Starts.IsZero() {
		return t.String()
	}
	return p.clock().format(t, time.TimeOnly)
}
