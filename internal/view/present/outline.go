package present

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

func (p *Printer) outline(catalog *plans.Catalog, outline *compile.Outline) {
	p.section("Shared bounds", mapSlice(outline.Shared, p.bound))
	p.heading("Windows under the shared bounds")
	p.table(mapSlice(outline.Windows, p.bound)...)

	for i, choice := range outline.Choices {
		constraint := catalog.Constraint(choice.Constraint)
		if i == 0 || choice.Constraint != outline.Choices[i-1].Constraint {
			p.heading(strings.TrimSpace(fmt.Sprintf("Choice #%d %s", choice.Constraint, Clean(constraint.Name))))
		}
		p.line("  %s  %s", pickName(choice.Pick), p.sentence(constraint.Any[choice.Disjunct], " and "))
		if !choice.Possible {
			p.line("      %s", p.paint(faint, "in no labeling"))
		}
		for _, e := range []entry{
			{"implies  ", strings.Join(mapSlice(choice.Implies, pickName), ", ")},
			{"rules out", strings.Join(mapSlice(choice.RulesOut, pickName), ", ")},
			{"tightens ", p.sentence(choice.Tightens, "; ")},
		} {
			if e.text != "" {
				p.line("      %s  %s", e.label, e.text)
			}
		}
	}
}

func (p *Printer) bound(b plans.Bound) entry {
	set := plans.Intervals{{Min: b.Min, Max: b.Max}}
	if b.From == plans.Start {
		return entry{Clean(b.To), p.Intervals(set)}
	}
	return gap(b.From, b.To, set)
}

func (p *Printer) sentence(bounds []plans.Bound, joint string) string {
	return strings.Join(mapSlice(mapSlice(bounds, p.bound), func(e entry) string { return e.label + " " + e.text }), joint)
}

// pickName is a constraint's index and its disjunct's, both from 0.
func pickName(pick compile.Pick) string { return fmt.Sprintf("#%d.%d", pick.Constraint, pick.Disjunct) }
