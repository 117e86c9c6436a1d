package timeline

import (
	"fmt"
	"html"
	"strings"

	"github.com/dispatcher/dispatcher/internal/view/present"
)

// percent is a distance across the picture. Since only these stretch, the
// chart fills any width while its text and symbols keep their size.
type percent float64

func (p percent) String() string { return fmt.Sprintf("%.2f%%", float64(p)) }

// canvas collects SVG. Users' text reaches it only through escape.
type canvas struct{ strings.Builder }

func escape(text string) string { return html.EscapeString(present.Clean(text)) }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// end closes an element whose attributes are written, with a tooltip if there is one.
func (c *canvas) end(element, title string) {
	if title == "" {
		c.WriteString("/>")
		return
	}
	c.printf("><title>%s</title></%s>", escape(title), element)
}

func (c *canvas) rect(class string, x, width percent, middle, height int, title string) {
	c.printf(`<rect class="%s" x="%s" y="%d" width="%s" height="%d" rx="2"`, class, x, middle-height/2, width, height)
	c.end("rect", title)
}

func (c *canvas) line(class string, x1, x2 percent, y1, y2 int, title string) {
	c.printf(`<line class="%s" x1="%s" x2="%s" y1="%d" y2="%d"`, class, x1, x2, y1, y2)
	c.end("line", title)
}

func (c *canvas) symbol(name shape, x percent, y int, title string) {
	c.printf(`<use class="%s" href="#%[1]s" x="%s" y="%d"`, name, x, y)
	c.end("use", title)
}

func (c *canvas) text(class string, x percent, y int, text string) {
	c.printf(`<text class="%s" x="%s" y="%d">%s</text>`, class, x, y, escape(text))
}

// cell writes text that is cut off at the edge of its column, and whole in its tooltip.
func (c *canvas) cell(class string, x, width percent, middle int, text string) {
	c.printf(`<svg x="%s" y="%d" width="%s" height="20"><title>%s</title><text class="%s" y="14">%[4]s</text></svg>`,
		x, middle-10, width, escape(text), class)
}
