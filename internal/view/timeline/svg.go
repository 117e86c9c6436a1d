package timeline

import (
	_ "embed" // for the style sheet

	"github.com/rivo/uniseg"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// Style is the style sheet that [Chart.Head], [Chart.Body] and [Chart.Legend] need.
//
//go:embed timeline.css
var Style string

// The columns: labels, marks and notes.
const (
	labelLeft percent = 1.2
	plotLeft  percent = 14
	plotRight percent = 81
	noteLeft  percent = 82.5
	// thinnest keeps a window of one instant visible.
	thinnest percent = 0.25
	// letter is about the width of a small letter at the document's width.
	letter percent = 0.58
)

// Sizes in pixels.
const (
	documentWidth = 1100
	titleHeight   = 36
	headHeight    = 50
	legendHeight  = 40
)

const symbols = `<defs><path id="fired" d="M0-7L7 0 0 7-7 0z"/><circle id="reported" r="5.5"/><circle id="eta" r="3.5"/>` +
	`<path id="late" d="M0-7L7 5H-7z"/><path id="endless" d="M2-4L7 0 2 4z"/></defs>`

// Document returns the chart as an SVG file that needs nothing else.
func (c *Chart) Document(title string) []byte {
	if omitted := c.Omitted(); omitted > 0 {
		title += ", without its last " + present.Plural(omitted, "row")
	}
	body := titleHeight + headHeight
	legend := body + c.bodyHeight()
	var svg canvas
	svg.printf(`<svg xmlns="http://www.w3.org/2000/svg" class="timeline" role="img" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d">`,
		documentWidth, legend+legendHeight)
	svg.printf("\n<title>%s</title>\n<style>\n%s</style>\n", escape(title), Style)
	svg.WriteString(`<rect class="paper" width="100%" height="100%" rx="8"/>`)
	svg.text("heading", labelLeft, 26, title)
	for _, part := range []struct {
		top int
		svg string
	}{{titleHeight, c.Head()}, {body, c.Body()}, {legend, c.Legend()}} {
		svg.printf("\n"+`<g transform="translate(0 %d)">%s</g>`, part.top, part.svg)
	}
	svg.WriteString("\n</svg>\n")
	return []byte(svg.String())
}

func (c *canvas) open(label string, height int) {
	c.printf(`<svg class="timeline" width="100%%" height="%d" aria-label="%s">`, height, label)
}

func (c *canvas) close() string {
	c.WriteString("</svg>")
	return c.String()
}

func (c *Chart) x(t plans.Time) percent {
	return plotLeft + percent(c.axis.Share(t))*(plotRight-plotLeft)
}

// Head returns the axis, with flags for now, the deadline and violations.
func (c *Chart) Head() string {
	var svg canvas
	svg.open("Time axis", headHeight)
	svg.WriteString(symbols)
	free := percent(0)
	for t := c.axis.Min; t <= c.axis.Max; t += c.axis.Step {
		label := c.calendar.Instant(t)
		if half := width(label) / 2; c.x(t)-half > free {
			svg.text("tick", c.x(t), 36, label)
			free = c.x(t) + half + letter
		}
	}
	// Now never follows the deadline, so flags that point apart never overlap.
	if now := c.day.Now; c.axis.Contains(now) {
		svg.text("flag now", c.x(now)-0.4, 16, "now "+c.calendar.ToTheSecond(now))
		svg.line("now", c.x(now), c.x(now), 4, 22, "")
	}
	if deadline := c.deadline(); c.axis.Contains(deadline) {
		svg.text("flag deadline", c.x(deadline)+0.4, 16, "deadline "+c.calendar.ToTheSecond(deadline))
		svg.line("deadline", c.x(deadline), c.x(deadline), 4, 22, "")
	}
	for _, notice := range c.violations() {
		svg.symbol(late, c.x(notice.At), headHeight-5, c.calendar.Instant(notice.At)+": "+c.calendar.Describe(notice))
	}
	return svg.close()
}

func (c *Chart) violations() []dispatch.Record {
	var violations []dispatch.Record
	for _, notice := range c.day.Notices {
		if notice.Type == dispatch.TypeViolation && c.axis.Contains(notice.At) {
			violations = append(violations, notice)
		}
	}
	return violations
}

func width(text string) percent { return letter * percent(uniseg.StringWidth(text)) }

func (r row) height() int {
	if r.kind == truckRow {
		return 48
	}
	return 26
}

func (c *Chart) bodyHeight() int {
	height := 0
	for _, r := range c.shown() {
		height += r.height()
	}
	return height
}

// Body returns the rows.
func (c *Chart) Body() string {
	var svg canvas
	height := c.bodyHeight()
	svg.open("Timeline", height)
	if !c.day.Now.Open() {
		svg.rect("past", plotLeft, c.x(c.day.Now)-plotLeft, height/2, height, "")
	}
	for t := c.axis.Min; t <= c.axis.Max; t += c.axis.Step {
		svg.line("grid", c.x(t), c.x(t), 0, height, "")
	}
	top := 0
	for _, r := range c.shown() {
		c.drawRow(&svg, r, top)
		top += r.height()
	}
	if now := c.day.Now; c.axis.Contains(now) {
		svg.line("now", c.x(now), c.x(now), 0, height, "")
	}
	if deadline := c.deadline(); c.axis.Contains(deadline) {
		svg.line("deadline", c.x(deadline), c.x(deadline), 0, height, "")
	}
	return svg.close()
}

func (c *Chart) drawRow(svg *canvas, r row, top int) {
	middle := top + r.height()/2
	svg.printf("\n"+`<g class="row %s">`, r.kind)
	svg.rect("band", 0, 100, middle, r.height(), "")
	left := labelLeft
	if r.kind == stopRow {
		left += 1.2
	} else {
		svg.line("rule", 0, 100, top, top, "")
	}
	if r.link != "" {
		svg.printf(`<a href="%s">`, escape(r.link))
	}
	svg.cell("label", left, plotLeft-left-1, middle, r.label)
	if r.link != "" {
		svg.WriteString("</a>")
	}
	free := plotLeft - 1
	for _, m := range r.marks {
		if m.Max < c.axis.Min || m.Min > c.axis.Max {
			continue
		}
		svg.mark(m, c.x(m.Min), c.x(m.Max), middle)
		if x := c.x(m.Min); m.caption != "" && x >= free && x+width(m.caption) <= 100 {
			svg.text("caption", x, middle-11, m.caption)
			free = x + width(m.caption)
		}
	}
	class := "note"
	if r.alarmed {
		class = "note alarmed"
	}
	svg.cell(class, noteLeft, 99.5-noteLeft, middle, r.note)
	svg.WriteString("</g>")
}

func (c *canvas) mark(m mark, left, right percent, y int) {
	height := 14
	if m.shape == plannedWindow {
		height = 18
	}
	if m.lane > 0 {
		y, height = y+6+4*m.lane, 2
	}
	switch {
	case m.shape.isSymbol():
		c.symbol(m.shape, left, y, m.title)
	case m.shape == hole || m.shape == drive || m.shape == expectedDrive:
		c.line(string(m.shape), left, right, y, y, m.title)
	case m.shape == service || m.shape == expectedService:
		c.rect(string(m.shape), left, max(right-left, 2*thinnest), y, 12, m.title)
	default:
		c.rect(string(m.shape), left, max(right-left, thinnest), y, height, m.title)
		if m.Max.Open() && m.lane == 0 {
			c.symbol("endless", right, y, "")
		}
	}
}
