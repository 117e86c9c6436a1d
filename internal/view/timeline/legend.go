package timeline

// Legend explains the shapes that the chart uses.
func (c *Chart) Legend() string {
	used := map[shape]bool{late: len(c.violations()) > 0}
	for _, r := range c.shown() {
		for _, m := range r.marks {
			used[m.shape] = true
		}
	}
	var svg canvas
	svg.open("Legend", legendHeight)
	svg.line("rule", 0, 100, 0, 0, "")
	x := labelLeft
	for _, key := range []struct {
		shape shape
		text  string
	}{
		{fired, "fired"}, {reported, "reported"}, {drive, "driving"}, {service, "service"},
		{expected, "expected"}, {expectedService, "expected"},
		{window, "window left"}, {hole, "hole"}, {plannedWindow, "planned window"}, {late, "late or violated"},
	} {
		if !used[key.shape] {
			continue
		}
		left, right := x, x+1.8
		if key.shape.isSymbol() {
			left, right = x+0.6, x+1.2
		}
		svg.mark(mark{shape: key.shape}, left, right, legendHeight/2)
		svg.text("key", right+0.6, legendHeight/2+4, key.text)
		x = right + width(key.text) + 2.6
	}
	return svg.close()
}
