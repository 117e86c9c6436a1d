package present

import (
	"strings"

	"github.com/rivo/uniseg"
)

// Tone is how a row of a grid stands out.
type Tone style

// The tones.
const (
	Plain   Tone = ""
	Title        = Tone(bold)   // begins a section, and spans the columns
	Labels       = Tone(faint)  // names the columns
	Caution      = Tone(yellow) // may go wrong
	Trouble      = Tone(red)    // has gone wrong, or will
)

// Row is a line of a grid. Its cells may hold users' text.
type Row struct {
	Tone  Tone
	Cells []string
}

// Grid writes rows in columns that line up across all sections.
func (p *Printer) Grid(rows []Row) error {
	p.grid(rows)
	return p.flush()
}

func (p *Printer) grid(rows []Row) {
	widths := p.columnWidths(rows)
	for _, row := range rows {
		if row.Tone == Title {
			p.heading(Clean(strings.Join(row.Cells, " ")))
			continue
		}
		line, end := "", 0
		for i, cell := range row.Cells {
			line = pad(line, end) + "  " + Clean(cell)
			end += 2 + widths[i]
			// Without its trailing spaces, a row that a long cell has shifted gets back in line.
			line = strings.TrimRight(line, " ")
		}
		p.line("%s", p.paint(style(row.Tone), line))
	}
}

// columnWidths ignores a very long cell, which then shifts only its own row. Nothing is cut, since
// names are typed into other commands.
func (p *Printer) columnWidths(rows []Row) map[int]int {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row.Cells {
			if width := uniseg.StringWidth(Clean(cell)); row.Tone != Title && width <= p.columns*2/5 {
				widths[i] = max(widths[i], width)
			}
		}
	}
	return widths
}
