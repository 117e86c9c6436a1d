package present

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rivo/uniseg"
	"golang.org/x/term"
)

// Printer writes to a terminal or a file. It is not safe for concurrent use.
type Printer struct {
	Calendar
	out     io.Writer
	colour  bool
	columns int
	pending bytes.Buffer
}

// NewPrinter returns a printer for a plan with the given start, which may be zero.
func NewPrinter(out io.Writer, starts time.Time) *Printer {
	return &Printer{Calendar: Calendar{starts}, out: out, colour: IsTerminal(out) && os.Getenv("NO_COLOR") == "", columns: columnsOf(out)}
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

// section writes a table under a heading, or nothing if it is empty.
func (p *Printer) section(title string, entries []entry) {
	if len(entries) > 0 {
		p.heading(title)
		p.table(entries...)
	}
}

func (p *Printer) flush() error {
	_, err := p.pending.WriteTo(p.out)
	return err
}

// IsTerminal reports whether w is a terminal that can redraw a line.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// columnsOf returns the width of a terminal, and a fixed one for a file.
func columnsOf(w io.Writer) int {
	if file, ok := w.(*os.File); ok {
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
			return columns
		}
	}
	return 100
}

// style is the parameter of an ANSI graphics sequence.
type style string

const (
	bold   style = "1"
	faint  style = "2"
	red    style = "1;31"
	green  style = "32"
	yellow style = "33"
	cyan   style = "36"
)

// paint colours text on a terminal, unless NO_COLOR is set. Colour only ever repeats what the words say.
func (p *Printer) paint(s style, text string) string {
	if !p.colour || s == "" {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}
