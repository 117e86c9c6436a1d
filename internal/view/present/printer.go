package present

import (
	"bytes"
	"fmt"
	"io"
	"time"

	"github.com/rivo/uniseg"
)

// Printer writes to a terminal or a file. It is not safe for concurrent use.
type Printer struct {
	Calendar
	palette
	out     io.Writer
	columns int
	pending bytes.Buffer
}

// NewPrinter returns a printer for a plan with the given start, which may be zero.
func NewPrinter(out io.Writer, starts time.Time) *Printer {
	return &Printer{Calendar: Calendar{starts}, palette: palette(Colorful(out)), out: out, columns: columnsOf(out)}
}

func (p *Printer) line(format string, args ...any) {
	fmt.Fprintf(&p.pending, format+"\n", args...)
}

func (p *Printer) heading(title string) { p.line("\n%s", p.paint(bold, title)) }

// entry is a line of a table of two columns.
type entry struct{ label, text string }

func (p *Printer) table(entries ...entry) {
	width := 0
	for _, e := range entries {
		width = max(width, uniseg.StringWidth(e.label))
	}
	for _, e := range entries {
		p.line("  %s  %s", pad(e.label, width), e.text)
	}
}

func (p *Printer) flush() error {
	_, err := p.pending.WriteTo(p.out)
	return err
}
