package present

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

func (p *Printer) outline(catalog *plans.Catalog, outline *compile.Outline) {
	if len(outline.Shared) > 0 {
		p.heading("Shared bounds")
		p.table(p.bounds(outline.Shared)...)
	}
	p.heading("Windows under the shared bounds")
	p.table(p.bounds(outline.Windows)...)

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

func (p *Printer) bounds(bounds []plans.Bound) []entry {
	entries := make([]entry, len(bounds))
	for i, b := range bounds {
		set := plans.Intervals{{Min: b.Min, Max: b.Max}}
		if b.From == plans.Start {
			entries[i] = entry{Clean(b.To), p.Intervals(set)}
		} else {
			entries[i] = gap(b.From, b.To, set)
		}
	}
	return entries
}

func (p *Printer) sentence(bounds []plans.Bound, joint string) string {
	return strings.Join(mapSlice(p.bounds(bounds), func(e entry) string { return e.label + " " + e.text }), joint)
}

// pickName is a constraint's index and its disjunct's, both from 0.
func pickName(pick compile.Pick) string { return fmt.Sprintf("#%d.%d", pick.Constraint, pick.Disjunct) }
